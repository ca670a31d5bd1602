#pragma once

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "drift.hpp"
#include "peers.hpp"
#include "septum_run.hpp"
#include "suite_system.hpp"
#include "table.hpp"

namespace bench {

struct SuiteSettings {
  std::string folder;
  /// All, if empty.
  std::vector<std::string> systems = {};
  /// Those that suit each system, if empty.
  std::vector<std::string> peers = {};
  std::vector<std::string> ways = {"matrix", "ranks", "elements", "no-modes"};
  /// For each, septum also gets the matrix with this many expected solves.
  std::vector<int> expected_solves = {1, 5};
  /// If positive, that many steps of drifting coefficients take the place of all other runs.
  int drift_steps = 0;
  int direct_limit = 300'000;
  int repeat = 1;
};

/// septum's defaults, from the matrix and from the elements, beside the peers on a folder of systems. All
/// members are collective.
class Suite {
 public:
  Suite(support::Driver& driver, SuiteSettings settings, const septum::Mpi& comm)
      : driver_(driver), settings_(std::move(settings)), comm_(comm), threads_(threads_for(comm)) {}

  /// Returns whether septum solved all systems.
  bool run() {
    std::vector<std::string> names;
    septum::detail::collectively(comm_, [&] { names = systems_in(settings_.folder, settings_.systems); });
    for (const std::string& name : names) {
      std::optional<SuiteSystem> system;
      septum::detail::collectively(comm_, [&] {
        system = SuiteSystem::read(std::filesystem::path(settings_.folder) / name,
                                   settings_.drift_steps > 0 || (comm_.rank() == 0 && takes("elements")));
      });
      if (system) settings_.drift_steps > 0 ? follow(name, *system) : compare(name, *system);
      if (!system) driver_.warn("skipping " + name + ": it is complex, and septum-bench-complex takes it");
    }
    for (const auto& [way, speedups] : speedups_) {
      double logarithms = 0;
      for (const double speedup : speedups) logarithms += std::log(speedup);
      const double mean = std::exp(logarithms / static_cast<double>(speedups.size()));
      driver_.record("geometric_mean_speedup/" + way, mean);
      driver_.out() << septum::detail::message(
          way, ": ", std::setprecision(3), mean,
          " times as fast as the best iterative peer, in the geometric mean of ", speedups.size(), '\n');
    }
    return !septum::detail::on_any_rank(comm_, !solved_);
  }

 private:
  [[nodiscard]] bool takes(const std::string& way) const {
    return std::ranges::count(settings_.ways, way) > 0;
  }

  /// make() returns the operator, and is part of the set-up.
  template <class Comm>
  SeptumRun measure(const SuiteSystem& system, bool with_modes, const Comm& comm, const auto& make,
                    int expected_solves = 0) const {
    SeptumRun run;
    const MemoryWatch memory;
    std::optional<septum::Solver<double, Comm>> solver;
    run.measurement.setup_seconds = seconds_of(comm, [&] {
      auto A = make();
      run.indices.assign(A.owned_indices().begin(), A.owned_indices().end());
      if (with_modes && system.near_kernel.size() > 0)
        A.set_near_kernel(system.near_kernel(run.indices, Eigen::all));
      if (with_modes && system.gradient.rows() > 0) {
        const auto [first, last] = septum::detail::rank_share(comm, system.vertices.rows());
        A.set_discrete_gradient(
            SuiteSystem::Rows(system.gradient.middleRows(run.indices.front(), A.owned_size())),
            system.vertices.middleRows(first, last - first));
      }
      solver.emplace(A, septum::SolverOptions{.expected_solves = expected_solves});
    });
    const Eigen::VectorXd b = system.b(run.indices);
    const auto solve = [&] {
      run.x.setZero(b.size());
      run.report = solver->solve(b, run.x, {.rtol = tolerance});
      run.measurement.iterations = run.report.iterations;
    };
    // A first solve that has made the preconditioner stronger has done some of the set-up.
    const std::string reason = solver->summary().reason;
    const double first = seconds_of(comm, solve);
    run.measurement.solve_seconds = fastest_of(settings_.repeat, comm, solve);
    run.summary = solver->summary();
    if (run.summary.reason != reason) run.measurement.setup_seconds += first - run.measurement.solve_seconds;
    run.measurement.memory_bytes = septum::detail::global_count(comm, memory.peak_growth());
    return run;
  }

  SeptumRun run_way(const std::string& way, const SuiteSystem& system, int expected_solves = 0) const {
    const septum::OperatorOptions layout{.block_size = system.block_size,
                                         .threads = way == "ranks" ? 1 : threads_};
    if (way == "ranks") {
      const auto [first, last] = septum::detail::rank_share(comm_, system.b.size() / system.block_size);
      const SuiteSystem::Rows rows =
          system.a.middleRows(first * system.block_size, (last - first) * system.block_size);
      return measure(system, true, comm_, [&] { return septum::AssembledOperator(rows, layout, comm_); });
    }
    const auto from_matrix = [&] { return septum::AssembledOperator(system.a, layout); };
    const auto from_elements = [&] {
      const auto element = [&](septum::GlobalIndex e, Eigen::MatrixXd& k) {
        k = system.element_matrices.col(e).reshaped(k.rows(), k.cols()).transpose();
      };
      const septum::Connectivity elements(std::span(system.elements.data(), system.elements.size()),
                                          static_cast<int>(system.elements.rows()));
      return septum::SubassembledOperator(
          septum::decompose_elements(elements, element,
                                     {.block_size = layout.block_size, .threads = threads_}),
          layout);
    };
    return on_first_rank(comm_, [&] {
      return way == "elements"
                 ? measure(system, system.gradient.rows() == 0, septum::Serial(), from_elements)
                 : measure(system, way == "matrix", septum::Serial(), from_matrix, expected_solves);
    });
  }

  void compare(const std::string& name, const SuiteSystem& system) {
    Table table(driver_, name, system.b.size());
    PeerSystem assembled(system);
    const bool has_elements = septum::detail::on_any_rank(comm_, system.elements.size() > 0);
    const auto shown = [&](const std::string& label, const std::string& way, int expected_solves) {
      driver_.progress(label);
      SeptumRun run = run_way(way, system, expected_solves);
      run.measurement.name = label;
      run.measurement.relative_residual = assembled.relative_residual(run.indices, run.x);
      solved_ = solved_ && run.measurement.solved();
      table.row(run.measurement);
      return run;
    };
    std::vector<SeptumRun> runs;
    for (const std::string& way : settings_.ways) {
      if (way == "none" || (way == "elements" && !has_elements) ||
          (way == "no-modes" && system.near_kernel.size() == 0))
        continue;
      runs.push_back(shown("septum-" + way, way, 0));
    }
    std::vector<std::pair<int, SeptumRun>> planned;
    for (const int solves : settings_.expected_solves) {
      if (solves > 0)
        planned.emplace_back(solves, shown("septum-for-" + std::to_string(solves), "matrix", solves));
    }
    std::vector<Measurement> iterative;
    for (const std::string& peer : peers_for(system)) {
      if (peer == "none") continue;
      driver_.progress(peer);
      const Measurement m = assembled.measure(peer, settings_.repeat);
      table.row(m);
      if (!peer.starts_with("mumps") && m.solved()) iterative.push_back(m);
    }
    for (const auto& run : runs) describe(table, run);
    for (const auto& [solves, run] : planned) describe(table, run);
    if (iterative.empty()) return;
    const Measurement best = std::ranges::min(iterative, {}, &Measurement::solve_seconds);
    table.record("best_peer", best.name);
    for (const auto& run : runs) {
      const Measurement& own = run.measurement;
      table.judge(own, best);
      if (own.solved()) speedups_[own.name].push_back(best.solve_seconds / own.solve_seconds);
    }
    for (const auto& [solves, run] : planned) {
      const auto total = [n = solves](const Measurement& m) { return m.total_seconds(n); };
      table.figure(run.measurement.name, "total_over_peer",
                   total(run.measurement) / total(std::ranges::min(iterative, {}, total)));
    }
  }

  static void describe(Table& table, const SeptumRun& run) {
    table.remark(
        run.measurement.name, "method",
        septum::detail::message(run.summary.method, ", ", run.summary.subdomains, " subdomains, coarse size ",
                                run.summary.coarse_size, std::setprecision(3), ", eigenvalues ",
                                run.report.lambda_min, " to ", run.report.lambda_max));
    if (!run.summary.reason.empty()) table.remark(run.measurement.name, "reason", run.summary.reason);
  }

  void follow(const std::string& name, const SuiteSystem& system) {
    if (system.elements.size() == 0 || system.gradient.rows() > 0 || !system.seems_definite())
      return driver_.warn("skipping " + name +
                          ": it has no definite nodal elements whose coefficients could drift");
    Table table(driver_, name, system.b.size());
    const auto peers = settings_.peers.empty() ? suite_peer_names(system) : settings_.peers;
    solved_ = compare_on_drift(table, system, peers, settings_.drift_steps, comm_) && solved_;
  }

  [[nodiscard]] std::vector<std::string> peers_for(const SuiteSystem& system) const {
    if (!settings_.peers.empty()) return settings_.peers;
    std::vector<std::string> peers = suite_peer_names(system);
    if (system.b.size() <= settings_.direct_limit && system.kernel.size() == 0)
      peers.emplace_back(system.seems_definite() ? "mumps" : "mumps-lu");
    return peers;
  }

  support::Driver& driver_;
  SuiteSettings settings_;
  const septum::Mpi& comm_;
  int threads_;
  std::map<std::string, std::vector<double>> speedups_;
  bool solved_ = true;
};

}  // namespace bench
