#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "machine.hpp"
#include "measurement.hpp"
#include "memory.hpp"
#include "support/library.hpp"
#include "systems.hpp"
#include "traffic.hpp"

namespace bench {

/// septum's defaults on one system.
struct SeptumRun {
  Measurement measurement;
  septum::Summary summary = {};
  septum::Report report = {};
  /// Part of the set-up.
  double partition_seconds = 0;
  /// Of the subdomain matrices. Like the peers' assembly, it is no part of the set-up.
  double assembly_seconds = 0;
  double iteration_seconds = 0;
  /// Of eight right-hand sides together, if they were asked for and solved.
  double eight_seconds = 0;
  /// Summed over the ranks, the mesh included.
  std::int64_t memory_bytes = 0;
  /// Of one solve on this rank.
  Traffic traffic = {};
  std::vector<septum::GlobalIndex> indices = {};
  Eigen::VectorXd x = {};
};

template <septum::Communicator Comm>
auto subdomains_of(const System& system, const Comm& comm, int threads) {
  return septum::decompose_elements(system.mesh.connectivity(), system.parts, system.elements(),
                                    {.block_size = 2, .threads = threads}, comm);
}

template <septum::Communicator Comm>
double time_eight(septum::Solver<double, Comm>& solver, const System& system, const SeptumRun& run,
                  int repeat, const Comm& comm) {
  Eigen::MatrixXd b(run.x.size(), 8);
  for (int c = 0; c < b.cols(); ++c) b.col(c) = system.rhs(c + 1)(run.indices);
  Eigen::MatrixXd x = b;
  bool solved = true;
  const double seconds = fastest_of(repeat, comm, [&] {
    x.setZero();
    solved = std::ranges::all_of(solver.solve_columns(b, x, {.rtol = tolerance}), &septum::Report::converged);
  });
  return solved ? seconds : 0;
}

/// The median, in a solve of its own, since a monitor costs a reduction in each.
template <septum::Communicator Comm>
double time_iteration(septum::Solver<double, Comm>& solver, const Eigen::VectorXd& b) {
  std::vector<double> laps;
  support::Stopwatch watch;
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  solver.solve(b, x, {.rtol = tolerance, .monitor = [&](int, double) { laps.push_back(watch.lap()); }});
  std::ranges::sort(laps);
  return laps.empty() ? 0 : laps[laps.size() / 2];
}

template <septum::Communicator Comm>
SeptumRun run_septum(std::string name, const System& system, const Comm& comm, int threads, int repeat,
                     bool with_eight = false) {
  reset_peak_memory();
  SeptumRun run{{std::move(name)}};
  decltype(subdomains_of(system, comm, threads)) parts;
  run.partition_seconds = system.partition_seconds;
  run.assembly_seconds = seconds_of(comm, [&] { parts = subdomains_of(system, comm, threads); });

  std::optional<septum::Solver<double, Comm>> solver;
  run.measurement.setup_seconds =
      run.partition_seconds + seconds_of(comm, [&] {
        const septum::SubassembledOperator A(std::move(parts), {.block_size = 2, .threads = threads}, comm);
        solver.emplace(A);
        run.indices.assign(A.owned_indices().begin(), A.owned_indices().end());
      });
  const Eigen::VectorXd b = system.rhs()(run.indices);
  run.measurement.solve_seconds = fastest_of(repeat, comm, [&] {
    run.x.setZero(b.size());
    traffic() = {};
    const septum::Report report = solver->solve(b, run.x, {.rtol = tolerance});
    run.traffic = traffic();
    run.measurement.iterations = report.iterations;
    run.measurement.relative_residual = report.relative_residual;
  });
  run.iteration_seconds = time_iteration(*solver, b);
  run.summary = solver->summary();
  run.memory_bytes = septum::detail::global_count(comm, peak_memory_since_reset());
  if (with_eight) run.eight_seconds = time_eight(*solver, system, run, repeat, comm);
  return run;
}

/// Collective. The cores that rank 0 may use while the others sleep.
inline int threads_for(const septum::Mpi& comm) {
  const bool confined = usable_cores() < comm.size() || comm.ranks_on_machine() < comm.size();
  return SEPTUM_HAS_OPENMP && !septum::detail::on_any_rank(comm, confined) ? comm.size() : 1;
}

/// Collective. What work() returns on rank 0, which runs it while the others sleep.
template <class Work>
auto on_first_rank(const septum::Mpi& comm, const Work& work) {
  reset_peak_memory();
  auto result = decltype(work())();
  if (comm.rank() == 0) result = work();
  support::sleep_until_all_arrive();
  return result;
}

}  // namespace bench
