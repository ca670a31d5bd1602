// septum-mortar: a moving front and its extracellular potential, with fine grids only where the front is.
// See docs/mortar-results.md.

#include "support/library.hpp"

#include <filesystem>
#include <iomanip>
#include <optional>
#include <string>

#include <septum/fem/vtu_writer.hpp>

#include "mortar/frames.hpp"
#include "mortar/run_beat.hpp"
#include "mortar/settings.hpp"
#include "support/driver.hpp"

namespace {

using Eigen::VectorXd;
using mortar::Front;
using mortar::Potential;
using mortar::Settings;
using septum::detail::fail;
using septum::detail::message;

/// One frame on one kind of grid.
struct Outcome {
  septum::GlobalIndex unknowns = 0;
  septum::Report report;
  double setup_seconds = 0;
  double solve_seconds = 0;
  mortar::Fields u;
};

template <class Operator, class Solver>
Outcome solve(const Operator& A, Solver& solver, const mortar::Fields& loads, double rtol,
              double setup_seconds) {
  const support::Stopwatch watch;
  const VectorXd b = A.assemble(loads);
  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report report = solver.solve(b, x, {.rtol = rtol});
  mortar::Fields u = A.distribute(x);
  return {A.global_size(), report, setup_seconds, watch.seconds(), std::move(u)};
}

template <septum::Communicator Comm>
Outcome on_mortar_grids(const Potential& problem, const Front& front, const Settings& settings, int threads,
                        const Comm& comm) {
  const mortar::Fields loads = problem.loads(front);
  mortar::Parts parts = problem.parts();
  const support::Stopwatch watch;
  const septum::MortarOperator A(std::move(parts), {.threads = threads}, comm);
  septum::MortarSolver solver(A, {.method = settings.method});
  return solve(A, solver, loads, settings.rtol, watch.seconds());
}

/// The peer: conforming elements on the same boxes, set up once for all frames.
template <septum::Communicator Comm>
class UniformGrid {
 public:
  UniformGrid(const Settings& settings, int threads, const Comm& comm)
      : problem_(settings.boxes, mortar::squares(settings.uniform), comm, 0), rtol_(settings.rtol) {
    const int cells = settings.boxes * settings.uniform;
    std::vector<septum::Subdomain<mortar::Sparse>> parts(boxes().size());
    for (int k = 0; k < boxes().size(); ++k) {
      parts[k].matrix = boxes().matrix(k);
      const Eigen::MatrixXd x = cells * boxes().coordinates(k);
      for (int i = 0; i < x.rows(); ++i)
        parts[k].indices.push_back(std::lround(x(i, 0)) * (cells + 1) + std::lround(x(i, 1)));
    }
    const support::Stopwatch watch;
    A_.emplace(std::move(parts), septum::OperatorOptions{.threads = threads}, comm);
    solver_.emplace(*A_);
    setup_seconds_ = watch.seconds();
  }

  [[nodiscard]] const mortar::Boxes& boxes() const { return problem_.boxes(); }
  Outcome frame(const Front& front) {
    return solve(*A_, *solver_, problem_.loads(front), rtol_, std::exchange(setup_seconds_, 0));
  }

 private:
  Potential problem_;
  double rtol_;
  double setup_seconds_ = 0;
  std::optional<septum::SubassembledOperator<double, Comm>> A_;
  std::optional<septum::Solver<double, Comm>> solver_;
};

/// Prints and records the frames of one kind of grid.
class Log {
 public:
  Log(std::string name, support::Driver& driver) : name_(std::move(name)), driver_(&driver) {}

  static std::string heading(bool with_errors) {
    return message("radius  grid     unknowns  iterations  set-up s  solve s",
                   with_errors ? "   L2 error  H1 error\n" : "\n");
  }

  void add(int frame, const Front& front, const Outcome& outcome,
           const std::optional<mortar::Errors>& errors) {
    std::ostream& out = driver_->out();
    out << message(std::fixed, std::setprecision(3), front.radius, "   ", std::left, std::setw(7), name_,
                   std::right, std::setw(10), outcome.unknowns, std::setw(12), outcome.report.iterations,
                   std::setw(10), outcome.setup_seconds, std::setw(9), outcome.solve_seconds);
    const std::string key = message(name_, "/frames/", frame, '/');
    driver_->record(key + "unknowns", outcome.unknowns);
    driver_->record(key + "iterations", outcome.report.iterations);
    if (errors) {
      out << message(std::fixed, std::setprecision(4), std::setw(11), errors->l2_but_for_a_constant(),
                     std::setprecision(2), std::setw(10), errors->h1());
      driver_->record(key + "l2_error", errors->l2_but_for_a_constant());
      driver_->record(key + "h1_error", errors->h1());
    }
    out << '\n' << std::flush;
    driver_->record(name_ + "/setup_seconds", setup_seconds_ += outcome.setup_seconds);
    driver_->record(name_ + "/solve_seconds", solve_seconds_ += outcome.solve_seconds);
    if (!outcome.report.converged) driver_->warn(std::string(describe(outcome.report.status)));
    converged_ = converged_ && outcome.report.converged;
  }

  /// Prints the totals, and returns whether all frames converged.
  [[nodiscard]] bool finish() const {
    driver_->out() << message(name_, ": ", std::fixed, std::setprecision(2), setup_seconds_,
                              " s of set-up and ", solve_seconds_, " s of solves\n");
    return converged_;
  }

 private:
  std::string name_;
  support::Driver* driver_;
  double setup_seconds_ = 0;
  double solve_seconds_ = 0;
  bool converged_ = true;
};

template <septum::Communicator Comm>
bool follow_front(const Settings& settings, septum::VtuSeries& series, support::Driver& driver,
                  const Comm& comm) {
  std::optional<UniformGrid<Comm>> uniform;
  if (settings.uniform > 0) uniform.emplace(settings, driver.threads(), comm);
  Log mortar_log("mortar", driver);
  Log uniform_log("uniform", driver);
  driver.out() << Log::heading(uniform.has_value());
  for (int frame = 0; frame < settings.frames; ++frame) {
    const Front front = settings.front(frame);
    const Potential problem(settings.boxes, settings.grids(front), comm, 0);
    const Outcome outcome = on_mortar_grids(problem, front, settings, driver.threads(), comm);
    if (!settings.output.empty()) {
      mortar::Fields v(outcome.u.size());
      for (int k = 0; k < problem.boxes().size(); ++k)
        v[k] = mortar::sample(problem.boxes().coordinates(k), front);
      mortar::write_frame(series, front.radius, mortar::Boxes({settings.boxes, settings.grids(front)}), v,
                          outcome.u, comm);
    }
    if (!uniform) {
      mortar_log.add(frame, front, outcome, {});
      continue;
    }
    const Outcome peer = uniform->frame(front);
    const mortar::ExactPotential exact(front);
    mortar_log.add(frame, front, outcome, errors_of(problem.boxes(), outcome.u, exact.solution(), comm));
    uniform_log.add(frame, front, peer, errors_of(uniform->boxes(), peer.u, exact.solution(), comm));
  }
  const bool converged = mortar_log.finish();
  const bool peer_converged = !uniform || uniform_log.finish();
  return converged && peer_converged;
}

template <septum::Communicator Comm>
bool run(const Settings& settings, support::Driver& driver, const Comm& comm) {
  settings.check(driver);
  const std::filesystem::path list = std::filesystem::path(settings.output) / "front.pvd";
  septum::detail::collectively(comm, [&] {
    if (settings.output.empty() || comm.rank() > 0) return;
    std::error_code failure;
    std::filesystem::create_directories(settings.output, failure);
    if (failure) fail<septum::FileError>(settings.output, ": cannot make this folder: ", failure.message());
    driver.check_outputs({list}, {});
  });
  septum::VtuSeries series(list);
  const bool converged = settings.beat ? mortar::run_beat(settings, series, driver, comm)
                                       : follow_front(settings, series, driver, comm);
  if (!settings.output.empty()) driver.out() << "open " << list.string() << " in ParaView\n";
  return converged;
}

}  // namespace

int main(int argc, char** argv) {
  using septum::MortarMethod;
  support::Driver driver("septum-mortar",
                         "The bidomain extracellular potential round a front that spreads over a square, "
                         "with fine grids only in the "
                         "subdomains that the front crosses.");
  Settings settings;
  driver.option("--beat", settings.beat,
                "Compute the front from the bidomain equations in time, in place of a prescribed one");
  driver.option("--side", settings.side, "Of the sheet of --beat, in mm");
  driver.option("--end", settings.end, "Last time of --beat, in ms");
  driver.option("--boxes", settings.boxes, "Subdomains each way");
  driver.option("--fine", settings.fine, "Cells each way in a subdomain that the front crosses");
  driver.option("--coarse", settings.coarse, "Cells each way in the others; 2 for --beat");
  driver.option("--frames", settings.frames, "Positions of the front");
  driver.option(
      "--uniform", settings.uniform,
      "Also solve on a uniform grid with so many cells each way in a subdomain, and give the errors of both");
  driver.choice("--method", settings.method,
                {{"bddc", MortarMethod::bddc},
                 {"p", MortarMethod::p},
                 {"p1", MortarMethod::p1},
                 {"p2", MortarMethod::p2}},
                "Preconditioner");
  driver.option("--rtol", settings.rtol, "Relative residual");
  driver.option("--output", settings.output, "Folder for a ParaView series");
  return driver.run(argc, argv, [&](const auto& comm) {
    if (settings.beat && !driver.given("--coarse")) settings.coarse = 2;
    return run(settings, driver, comm);
  });
}
