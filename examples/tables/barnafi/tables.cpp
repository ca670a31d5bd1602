// Barnafi, Huynh, Pavarino and Scacchi: Robust parallel nonlinear solvers for implicit time discretizations
// of the Bidomain equations. See docs/implicit-heartbeat.md.

#include <cmath>
#include <map>

#include "tables/barnafi/beats.hpp"

namespace tables::barnafi {
namespace {

using septum::detail::message;

constexpr int steps = 20;

/// Without a preconditioner a step takes hundreds of times as long, so those methods take only the first.
int steps_of(const Method& method) { return method.is_first_order() ? 1 : steps; }

std::string size_of(const septum::Summary& summary) { return message((summary.unknowns + 500) / 1000, "k "); }

Run show(Results& results, const std::string& table, Ventricle& ventricle, const Method& method,
         const Figures& published = {}, const std::string& remark = "") {
  const std::string label = size_of(ventricle.summary()) + remark + method.name;
  results.progress(label);
  Run run = ventricle.run(steps_of(method), method.options);
  const bool whole = steps_of(method) == steps;
  results.add({table,
               label,
               whole ? "iterations a step" : "iterations of step 1",
               published.iterations,
               run.valid(run.iterations),
               {},
               at_most(published.iterations, method)});
  results.add({table, label, whole ? "seconds" : "seconds of step 1",
               whole ? published.seconds : std::nullopt, run.valid(run.seconds)});
  return run;
}

void show_setup(Results& results, const std::string& table, const Ventricle& ventricle) {
  results.add(
      {table, size_of(ventricle.summary()) + "BDDC", "set-up seconds", {}, ventricle.setup_seconds()});
}

/// The methods without a preconditioner get the smallest mesh.
void tuning(const Request& request, Results& results) {
  for (const bool first_order : {false, true}) {
    Ventricle ventricle(request.quick ? 10 : first_order ? 32 : 64, false, request.threads);
    if (!first_order) show_setup(results, "2", ventricle);
    for (const auto& [method, published] : table_2()) {
      if (method.is_first_order() == first_order) show(results, "2", ventricle, method, published);
    }
  }
}

void sizes(const Request& request, Results& results) {
  const std::array<int, 3> cells = request.quick ? std::array{8, 10, 12} : std::array{32, 48, 70};
  std::array<std::vector<double>, 6> counts;
  for (int size = 0; size < 3; ++size) {
    Ventricle ventricle(cells[size], false, request.threads);
    const std::string label = size_of(ventricle.summary());
    show_setup(results, "3", ventricle);
    std::array<Run, 6> runs;
    for (int m = 0; m < 6; ++m) {
      runs[m] = show(results, "3", ventricle, tuned()[m], table_3[size][m]);
      counts[m].push_back(runs[m].iterations);
    }
    results.claim("3", label + "Newton", "at most 6 iterations", runs[0].most_iterations <= 6);
    const auto apart = [&](const Run& run) { return (run.v - runs[0].v).abs().maxCoeff(); };
    results.claim("3", label + "all of Newton's kind", "agree to 0.01 mV",
                  std::max({apart(runs[1]), apart(runs[2]), apart(runs[3])}) < 0.01);
    const double best = std::min(runs[2].seconds, runs[3].seconds);
    results.add({"3", label + "best quasi-Newton", "times faster than Newton", {}, runs[0].seconds / best});
    if (size > 0) continue;
    const Run rebuilding = show(results, "3", ventricle, rebuilding_newton(), table_3[0][0]);
    const double ratio =
        (rebuilding.seconds + ventricle.setup_seconds()) / (best + ventricle.setup_seconds());
    results.add({"3", label + "best quasi-Newton", "than rebuilding; with set-up", 44 / 8.1, ratio});
  }
  for (const int m : {2, 3}) {
    const auto [fewest, most] = std::ranges::minmax(counts[m]);
    results.add({"3", tuned()[m].name, "most over fewest iterations", m == 2 ? 29.8 / 25.8 : 5.8 / 4.1,
                 most / fewest});
  }
}

void ischemic(const Request& request, Results& results) {
  for (const bool ill : {false, true}) {
    Ventricle ventricle(request.quick ? 10 : 32, ill, request.threads);
    for (const Method& method : tuned())
      show(results, "ischemia", ventricle, method, {}, ill ? "ischemic " : "healthy ");
  }
}

/// Figure 11: the iterations to each power of ten, in the step that ends at 0.5 ms.
void histories(const Request& request, Results& results) {
  Ventricle ventricle(request.quick ? 10 : 32, false, request.threads);
  for (const Method& method : tuned()) {
    std::vector<double> history;
    septum::NonlinearOptions watched = method.options;
    watched.monitor = [&](int, double residual) { history.push_back(residual); };
    ventricle.step().offer_preconditioner();
    septum::NonlinearSolver solver(ventricle.step(), preonly(5).options);
    int step = 0;
    ventricle.run_with(
        10, [&](Eigen::VectorXd& u) { return ++step < 10 ? solver.solve(u) : solver.solve(u, watched); });
    for (int power = 1; power <= 6; ++power) {
      const auto reached = std::ranges::find_if(history, [&](double r) { return r <= std::pow(10, -power); });
      results.add(
          {"history",
           method.name,
           message("iterations to 1e-", power),
           {},
           reached == history.end() ? std::nullopt : std::optional<double>(reached - history.begin() + 1),
           {},
           at_most({}, method)});
    }
  }
}

/// Why the methods without a preconditioner take about as many iterations in every step while the stimulus
/// lasts: each starts from nearly the same residual, the stimulus itself.
void later_steps(const Request& request, Results& results) {
  Ventricle ventricle(request.quick ? 6 : 32, false, request.threads);
  const std::array shown{1, 2, 5, 10, 15, 20, 21, 30};
  ventricle.step().offer_preconditioner();
  septum::NonlinearSolver solver(ventricle.step(), preonly(5).options);
  Eigen::VectorXd first;
  int step = 0;
  ventricle.run_with(request.quick ? 2 : shown.back(), [&](Eigen::VectorXd& u) {
    if (std::ranges::count(shown, ++step) == 0) return solver.solve(u);
    Eigen::VectorXd residual(u.size());
    ventricle.step().residual(septum::detail::view(u), septum::detail::view(residual));
    if (step == 1) first = residual.normalized();
    const std::string label = message("step ", step);
    results.add({"history", label, "cosine to first residual", {}, first.dot(residual.normalized())});
    for (const Method& method : {tuned()[4], tuned()[5]}) {
      Eigen::VectorXd copy = u;
      const septum::NonlinearReport report = solver.solve(copy, method.options);
      results.add({"history",
                   label,
                   method.name,
                   {},
                   report.converged ? std::optional<double>(report.iterations) : std::nullopt,
                   {},
                   at_most({}, method)});
    }
    return solver.solve(u);
  });
}

/// One row of Table 6 for each method, over the first two steps. `first` keeps the times on one core.
template <class Comm>
void scaling(const Request& request, Results& results, int doublings, int threads, const Comm& comm,
             std::array<double, 6>& first) {
  Ventricle ventricle(request.quick ? 10 : 48, false, threads, comm);
  for (int m = 0; m < 6; ++m) {
    const Method method = tuned()[m];
    const Run run = ventricle.run(std::min(2, steps_of(method)), method.options);
    const std::string label =
        message(1 << doublings, std::same_as<Comm, septum::Serial> ? " threads " : " ranks ", method.name);
    if (doublings == 0) first[m] = run.seconds;
    std::optional<double> speed_up;
    if (doublings < std::ssize(table_6_speed_up[m])) speed_up = table_6_speed_up[m][doublings];
    results.add({"6",
                 label,
                 "iterations a step",
                 doublings == 0 ? table_6_iterations[m] : std::nullopt,
                 run.valid(run.iterations),
                 {},
                 at_most(table_6_iterations[m], method)});
    results.add({"6", label, "seconds", {}, run.valid(run.seconds)});
    results.add({"6", label, "speed-up", speed_up, run.valid(first[m] / run.seconds)});
  }
}

}  // namespace
}  // namespace tables::barnafi

void tables::barnafi_et_al(const Request& request, Results& results) {
  if (request.wants("2")) barnafi::tuning(request, results);
  if (request.wants("3")) barnafi::sizes(request, results);
  std::array<double, 6> first{};
  const int threads =
      request.wants("6") && request.ranks == 1 ? septum::detail::Team(request.threads).size() : 0;
  for (int k = 0; 1 << k <= threads; ++k)
    barnafi::scaling(request, results, k, 1 << k, septum::Serial(), first);
  if (request.wants("7")) barnafi::against_imex(request, results);
  if (request.wants("ischemia")) barnafi::ischemic(request, results);
  if (request.wants("history")) {
    barnafi::histories(request, results);
    barnafi::later_steps(request, results);
  }
  if (request.wants("beat")) barnafi::whole_beats(request, results);
}

void tables::barnafi_on_ranks([[maybe_unused]] const Request& request, [[maybe_unused]] Results& results) {
#if SEPTUM_WITH_MPI
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  std::array<double, 6> first{};
  for (int k = 0; request.wants("6") && 1 << k <= request.ranks; ++k) {
    MPI_Comm some = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, rank < 1 << k ? 0 : MPI_UNDEFINED, rank, &some);
    if (some != MPI_COMM_NULL) {
      barnafi::scaling(request, results, k, 1, septum::Mpi(some), first);
      MPI_Comm_free(&some);
    }
    support::sleep_until_all_arrive();
  }
#endif
}
