// septum-bench-levels: how the cost of BDDC for each unknown grows with the number of subdomains.

#include <cmath>
#include <iomanip>

#include "lattice.hpp"
#include "measurement.hpp"
#include "memory.hpp"
#include "support/driver.hpp"
#include "support/library.hpp"

namespace {

using septum::GlobalIndex;

struct Settings {
  std::vector<int> boxes = {8, 16, 32};
  int side = 3;
  int levels = 3;
  int repeat = 3;
};

/// This rank's share of a slab of boxes^3 cubes.
auto cubes(GlobalIndex boxes, int side, const auto& comm) {
  const bench::Triple extents{boxes, boxes, boxes};
  const auto [first, last] = septum::detail::rank_share(comm, boxes * boxes * boxes);
  std::vector<bench::Triple> places;
  for (GlobalIndex k = first; k < last; ++k) places.push_back(bench::place_in(extents, k));
  return bench::cubes_at(places, extents, side);
}

template <class Comm>
bool measure(support::Driver& driver, const Settings& settings, int row, const Comm& comm) {
  bench::reset_peak_memory();
  const std::int64_t at_rest = bench::peak_memory_since_reset();
  const septum::SubassembledOperator A(cubes(settings.boxes[row], settings.side, comm),
                                       {.block_size = 2, .threads = driver.threads()}, comm);
  std::optional<septum::Solver<double, Comm>> solver;
  const double setup = bench::seconds_of(
      comm, [&] { solver.emplace(A, septum::SolverOptions{.bddc = {.levels = settings.levels}}); });

  const auto unknowns = static_cast<double>(A.global_size());
  const Eigen::VectorXd b = bench::consistent_rhs(A);
  Eigen::VectorXd x = b;
  septum::Report report;
  const double solve = bench::fastest_of(settings.repeat, comm, [&] {
    x.setZero();
    report = solver->solve(b, x);
  });
  const std::int64_t own = bench::peak_memory_since_reset() - at_rest;
  const std::int64_t total = septum::detail::global_count(comm, own);
  const std::int64_t largest = septum::detail::global_max(comm, own);

  const septum::Summary summary = solver->summary();
  driver.out() << std::fixed << std::setprecision(2) << std::setw(10) << summary.subdomains << std::setw(10)
               << summary.unknowns << std::setw(7) << summary.levels << std::setw(8) << summary.coarse_size
               << std::setw(9) << summary.coarsest_size << std::setw(11) << report.iterations << std::setw(11)
               << 1e6 * setup / unknowns << std::setw(10) << 1e6 * solve / unknowns << std::setw(8)
               << total / summary.unknowns << std::setw(18) << largest / 1000000 << std::endl;
  const std::string key = septum::detail::message("sizes/", row, '/');
  driver.record(key + "subdomains", summary.subdomains);
  driver.record(key + "unknowns", summary.unknowns);
  driver.record(key + "levels", summary.levels);
  driver.record(key + "iterations", report.iterations);
  driver.record(key + "converged", report.converged);
  driver.record(key + "setup_seconds", setup);
  driver.record(key + "solve_seconds", solve);
  driver.record(key + "memory_bytes", total);
  driver.record(key + "largest_rank_bytes", largest);
  return report.converged;
}

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  support::Driver driver("septum-bench-levels",
                         "The cost of multilevel BDDC for each unknown, on a growing bidomain slab");
  driver.option("--boxes", settings.boxes, "Subdomains along each axis, for each size");
  driver.option("--side", settings.side, "Elements along each side of a subdomain");
  driver.option("--levels", settings.levels, "Levels of BDDC; 0 lets the solver choose");
  driver.option("--repeat", settings.repeat, "Solves, of which the fastest counts");
  return driver.run(argc, argv, [&](const auto& comm) {
    const auto out_of_range = [](int value) { return value < 1 || value > 1000; };
    if (std::ranges::any_of(settings.boxes, out_of_range) || out_of_range(settings.side) ||
        out_of_range(settings.repeat))
      septum::detail::fail("--boxes, --side and --repeat must lie in 1 .. 1000");
    driver.out() << "Set-up, solve and bytes are for each unknown.\n"
                 << "subdomains  unknowns levels  coarse coarsest iterations  set-up us  solve us   bytes"
                 << "  largest rank, MB\n";
    bool converged = true;
    for (int row = 0; row < std::ssize(settings.boxes); ++row)
      converged = measure(driver, settings, row, comm) && converged;
    return converged;
  });
}
