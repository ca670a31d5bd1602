// septum-heart: a wave of excitation in the bidomain model. See docs/septum-heart.md.

#include "support/compiled.hpp"

#include <iomanip>
#include <string>

#include <septum/cardiac.hpp>

#include "advice.hpp"
#include "recorder.hpp"
#include "settings.hpp"
#include "support/driver.hpp"

namespace {

using septum::detail::message;

std::string percent(double fraction) {
  // Rounded down, so that 100% means every node.
  return message(std::floor(1000 * fraction) / 10, '%');
}

/// Steps until --end or, without it, until every node is activated or none has been for a while.
template <class Model, class Recorder>
septum::Report beat(Model& model, Recorder& recorder, const heart::Settings& settings,
                    support::Driver& driver) {
  constexpr double patience = 10;  // ms
  const bool open_ended = settings.end == 0;
  const double end = open_ended ? heart::Settings::longest_run : settings.end;
  septum::Report report;
  double activated = 0;
  double last_activation = 0;
  recorder.observe(model);
  while (model.time() < end * (1 - 1e-12)) {
    report = model.step();
    if (!report.converged) break;
    recorder.observe(model);
    if (const double now = model.activated_fraction(); now > std::exchange(activated, now))
      last_activation = model.time();
    driver.progress(
        message(std::fixed, std::setprecision(2), model.time(), " ms, ", percent(activated), " activated"));
    if (open_ended && (activated == 1 || model.time() > last_activation + patience)) break;
  }
  if (report.converged && open_ended && activated < 1) {
    driver.warn(model.time() > last_activation + patience
                    ? message("the wave stopped at ", last_activation, " ms, with ", percent(activated),
                              " of the nodes activated")
                    : message("the wave is still under way at ", end, " ms; give --end for a longer run"));
  }
  return report;
}

template <class Model>
void report_run(const Model& model, double setup_seconds, support::Driver& driver) {
  const septum::StepCounts& counts = model.counts();
  const double mean_iterations = static_cast<double>(counts.iterations) /
                                 static_cast<double>(std::max<septum::GlobalIndex>(counts.steps, 1));
  const double activated = model.activated_fraction();
  driver.out() << message("run:      ", counts.steps, " steps to ", model.time(), " ms, ", percent(activated),
                          " of the nodes activated, ", std::fixed, std::setprecision(1), mean_iterations,
                          " iterations a step\nseconds:  ", std::setprecision(2), setup_seconds, " set-up, ",
                          counts.solve_seconds, " solves, ", counts.ionic_seconds, " membrane\n");
  driver.record("steps", counts.steps);
  driver.record("mean_iterations", mean_iterations);
  driver.record("activated_fraction", activated);
  driver.record("setup_seconds", setup_seconds);
  driver.record("solve_seconds", counts.solve_seconds);
  driver.record("ionic_seconds", counts.ionic_seconds);
}

template <septum::Communicator Comm>
bool simulate(const heart::Settings& settings, support::Driver& driver, const Comm& comm) {
  settings.check(driver);
  septum::Mesh mesh;
  septum::detail::collectively(comm, [&] { mesh = settings.mesh(); });
  const septum::Point sizes = mesh.bounds().sizes() * mesh.unit() / heart::Settings::millimetre;
  driver.out() << message("mesh:     ", mesh.node_count(), " nodes, ", mesh.element_count(), " elements, ",
                          std::setprecision(3), sizes.x(), " x ", sizes.y(), " x ", sizes.z(), " mm\n");
  driver.record("nodes", mesh.node_count());

  septum::BidomainOptions options = settings.bidomain;
  const heart::Advice advice(mesh, options.tissue, settings.membrane());
  for (const std::string& warning : advice.warnings()) driver.warn(warning);
  const std::vector<double>& ball = settings.stimulus;
  const septum::Stimulus stimulus =
      ball.empty() ? advice.stimulus()
                   : septum::Stimulus{.centre = {ball[0], ball[1], ball[2]}, .radius = ball[3]};
  driver.out() << message("stimulus: ", stimulus.centre.x(), ',', stimulus.centre.y(), ',',
                          stimulus.centre.z(), ',', stimulus.radius, '\n')
               << std::flush;
  options.stimuli = {stimulus};
  options.threads = driver.threads();
  heart::Recorder recorder(settings, mesh, comm);

  const support::Stopwatch setup;
  septum::Bidomain model(mesh, settings.membrane(), options, comm);
  const double setup_seconds = setup.seconds();
  const septum::Summary summary = model.summary();
  driver.out() << message("solver:   ", summary.unknowns, " unknowns, ", summary.subdomains, " subdomains, ",
                          summary.coarse_size, " coarse unknowns\n")
               << std::flush;

  const septum::Report report = beat(model, recorder, settings, driver);
  if (!report.converged) {
    const bool blew_up = report.status == septum::Status::not_finite;
    driver.warn(message(
        "the step from ", model.time(), " ms failed, and the run ends there: ",
        blew_up ? "the potential is no longer finite; use a smaller --dt" : septum::describe(report.status)));
  }
  recorder.finish(model);
  report_run(model, setup_seconds, driver);
  driver.record("converged", report.converged);
  if (!settings.output.empty())
    driver.out() << "output:   heart.pvd, activation.vtu and activation.png in " << settings.output << '\n';
  return report.converged;
}

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver("septum-heart",
                         "A wave of excitation in the bidomain model, on MESH or on a generated ventricle.");
  heart::Settings settings;
  settings.declare(driver);
  return driver.run(argc, argv, [&](const auto& comm) { return simulate(settings, driver, comm); });
}
