#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "peers.hpp"
#include "septum_run.hpp"
#include "table.hpp"

namespace bench {

/// A system in which the coefficient of each element grows or shrinks by 2% in every step. A seeded draw
/// decides which, once for each element.
class DriftingSystem {
 public:
  using Rows = SuiteSystem::Rows;

  explicit DriftingSystem(const SuiteSystem& system) : growing_(system.a), shrinking_(system.a) {
    growing_.coeffs().setZero();
    const int fields = system.block_size;
    const Eigen::Index order = fields * system.elements.rows();
    for (Eigen::Index e = 0; e < system.elements.cols(); ++e) {
      if (septum::detail::noise(e) < 0) continue;
      const auto index = [&](Eigen::Index k) { return system.elements(k / fields, e) * fields + k % fields; };
      for (Eigen::Index k = 0; k < order * order; ++k) {
        const Eigen::Index row = index(k % order);
        const int* first = growing_.innerIndexPtr() + growing_.outerIndexPtr()[row];
        const int* last = growing_.innerIndexPtr() + growing_.outerIndexPtr()[row + 1];
        if (const int* found = std::find(first, last, index(k / order)); found != last)
          growing_.coeffs()[found - growing_.innerIndexPtr()] += system.element_matrices(k, e);
      }
    }
    shrinking_.coeffs() -= growing_.coeffs();
  }

  [[nodiscard]] Rows at(int step) const {
    const double factor = std::pow(1.02, step);
    Rows a = growing_;
    a.coeffs() = factor * growing_.coeffs() + shrinking_.coeffs() / factor;
    return a;
  }

 private:
  Rows growing_;
  Rows shrinking_;
};

/// Solves each step from zero. `interval` is the number of steps between two set-ups, or 0 for septum's own
/// policy. All that septum does with a new matrix counts as set-up, and a set-up within a solve as solve.
inline Measurement follow_drift(const SuiteSystem& system, const DriftingSystem& drift, int steps,
                                int interval, int threads) {
  using septum::Refresh;
  Measurement m;
  std::optional<septum::AssembledOperator<double>> A;
  std::optional<septum::Solver<double>> solver;
  for (int step = 0; step < steps; ++step) {
    const DriftingSystem::Rows a = drift.at(step);
    support::Stopwatch watch;
    if (solver) {
      A->refresh(a);
      solver->refresh(*A, interval == 0          ? Refresh::automatic
                          : step % interval == 0 ? Refresh::rebuild
                                                 : Refresh::keep);
    } else {
      A.emplace(a, septum::OperatorOptions{.block_size = system.block_size, .threads = threads});
      if (system.near_kernel.size() > 0) A->set_near_kernel(system.near_kernel);
      solver.emplace(*A);
    }
    m.setup_seconds += watch.lap();
    Eigen::VectorXd x = Eigen::VectorXd::Zero(a.rows());
    m.iterations += solver->solve(system.b, x, {.rtol = tolerance}).iterations;
    m.solve_seconds += watch.lap();
    m.relative_residual = std::max(m.relative_residual, (system.b - a * x).norm() / system.b.norm());
  }
  return m;
}

/// Collective. Refresh::automatic beside fixed intervals, and beside the peers at those intervals. Returns
/// whether septum solved all steps.
inline bool compare_on_drift(Table& table, const SuiteSystem& system, const std::vector<std::string>& peers,
                             int steps, const septum::Mpi& comm) {
  constexpr std::array intervals = {3, 6, 13, 25, 50};
  const DriftingSystem drift(system);
  const auto shown = [&](Measurement m, const std::string& name) {
    m.name = name;
    table.row(m);
    return m.solved() ? m.total_seconds(1) : std::numeric_limits<double>::infinity();
  };
  const auto own = [&](int interval, int threads) {
    return on_first_rank(comm, [&] { return follow_drift(system, drift, steps, interval, threads); });
  };
  const int threads = threads_for(comm);
  const double automatic = shown(own(0, threads), "septum-automatic");
  double best_fixed = std::numeric_limits<double>::infinity();
  double best_peer = best_fixed;
  PeerSystem assembled(system);
  for (const int interval : intervals) {
    const std::string every = "@" + std::to_string(interval);
    best_fixed = std::min(best_fixed, shown(own(interval, threads), "septum" + every));
    for (const std::string& peer : peers) {
      const auto at = [&](int step) { return drift.at(step); };
      if (peer != "none")
        best_peer =
            std::min(best_peer, shown(assembled.measure_drift(peer, at, steps, interval), peer + every));
    }
  }
  table.figure("septum-automatic", "time_over_best_interval", automatic / best_fixed);
  if (std::isfinite(best_peer))
    table.figure("septum-automatic", "time_over_best_peer", automatic / best_peer);
  return std::isfinite(automatic);
}

}  // namespace bench
