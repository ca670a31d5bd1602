// septum-bench-mortar: time and memory of one mortar preconditioner on the problem of Pennacchio and
// Simoncini. See docs/mortar-results.md.

#include "support/library.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <limits>

#include "mortar/extracellular.hpp"
#include "support/driver.hpp"

namespace {

using septum::MortarMethod;
using septum::detail::message;

struct Settings {
  int boxes = 28;
  int cells = 40;
  MortarMethod method = MortarMethod::bddc;
  double rtol = 1e-5;
  int repeat = 3;
};

template <septum::Communicator Comm>
bool measure(const Settings& settings, support::Driver& driver, const Comm& comm) {
  if (settings.boxes < 1 || settings.cells < 2 || settings.repeat < 1)
    septum::detail::fail("--boxes and --repeat must be 1 or more, and --cells 2 or more");
  septum::detail::check_element_count(std::pow(1.0 * settings.boxes * settings.cells, 2),
                                      "lower --boxes or --cells");
  const mortar::Potential problem(settings.boxes, mortar::squares(settings.cells), comm);
  mortar::Parts parts = problem.parts();
  mortar::Parts auxiliary = mortar::Potential(settings.boxes, mortar::squares(5), comm).parts();

  support::Stopwatch watch;
  const septum::MortarOperator A(std::move(parts), {.threads = driver.threads()}, comm);
  const double operator_seconds = watch.lap();
  auto solver = settings.method == MortarMethod::p3 ? septum::MortarSolver(A, std::move(auxiliary))
                                                    : septum::MortarSolver(A, {.method = settings.method});
  const double setup_seconds = watch.lap();

  const Eigen::VectorXd b = A.assemble(problem.loads());
  septum::Report report;
  double solve_seconds = std::numeric_limits<double>::infinity();
  for (int run = 0; run < settings.repeat; ++run) {
    Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
    watch.lap();
    report = solver.solve(b, x, {.rtol = settings.rtol});
    solve_seconds = std::min(solve_seconds, watch.lap());
  }
  const double bytes = septum::detail::global_sum(comm, static_cast<double>(support::peak_memory_bytes()));

  const septum::Summary summary = solver.summary();
  driver.out() << message(summary.method, ": ", summary.unknowns, " unknowns, ", report.iterations,
                          " iterations; ", std::fixed, std::setprecision(3), operator_seconds,
                          " s operator, ", setup_seconds, " s set-up, ", solve_seconds, " s solve; ",
                          std::setprecision(2), bytes / 1e9, " GB\n");
  if (!report.converged) driver.warn(std::string(describe(report.status)));
  driver.record("unknowns", summary.unknowns);
  driver.record("coarse_size", summary.coarse_size);
  driver.record("iterations", report.iterations);
  driver.record("operator_seconds", operator_seconds);
  driver.record("setup_seconds", setup_seconds);
  driver.record("solve_seconds", solve_seconds);
  return report.converged;
}

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver(
      "septum-bench-mortar",
      "Time and peak memory of a mortar preconditioner on the extracellular potential problem.");
  Settings settings;
  driver.option("--boxes", settings.boxes, "Subdomains each way");
  driver.option("--cells", settings.cells, "Cells each way in a subdomain");
  driver.choice("--method", settings.method,
                {{"bddc", MortarMethod::bddc},
                 {"p1", MortarMethod::p1},
                 {"p2", MortarMethod::p2},
                 {"p3", MortarMethod::p3}},
                "Preconditioner");
  driver.option("--rtol", settings.rtol, "Relative residual");
  driver.option("--repeat", settings.repeat, "Solves from zero, of which the fastest is reported");
  return driver.run(argc, argv, [&](const auto& comm) { return measure(settings, driver, comm); });
}
