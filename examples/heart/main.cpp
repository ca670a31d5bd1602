// septum-heart: a wave of excitation in cardiac tissue. See docs/septum-heart.md.

#include "support/library.hpp"

#include <iomanip>
#include <string>

#include <septum/cardiac.hpp>

#include "advice.hpp"
#include "ending.hpp"
#include "recorder.hpp"
#include "settings.hpp"
#include "support/driver.hpp"
#include "support/interrupt.hpp"
#include "traces.hpp"

namespace {

using heart::percent;
using septum::detail::message;

/// `mesh` is a Mesh or a MeshPart.
septum::TissueModel make_model(const auto& mesh, const heart::Settings& settings, const auto& comm) {
  const septum::AnyMembrane membrane = settings.membrane().model();
  if (settings.is_monodomain()) return septum::Monodomain(mesh, membrane, settings.bidomain, comm);
  if (settings.is_adaptive()) return septum::AdaptiveBidomain(mesh, membrane, settings.bidomain, comm);
  return septum::Bidomain(mesh, membrane, settings.bidomain, comm);
}

template <class Comm>
septum::Report beat(septum::TissueModel& model, heart::Recorder<Comm>& recorder, heart::Traces<Comm>& traces,
                    const heart::Settings& settings, support::Driver& driver, const Comm& comm) {
  const bool open_ended = settings.end == 0;
  const double end = std::max(heart::latest_end(settings.end, settings.bidomain.stimuli),
                              open_ended ? model.time() + heart::longest_beat : 0);
  heart::Ending ending(settings.bidomain.stimuli, settings.waits_for_repolarization(), comm);
  heart::LaterBeats later_beats(settings.bidomain.stimuli, settings.waits_for_repolarization(), comm);
  auto saves = heart::FrameSchedule::every(settings.save_interval, settings.bidomain.dt);
  saves.takes(model.time(), false);
  septum::Report report;
  bool convex = true;
  support::Interrupt::listen();
  recorder.observe(model);
  traces.observe(model);
  // An interval that the user has given holds however long the steps could be.
  const auto next_stop = [&] {
    return std::min({end, driver.given("--frame-interval") ? recorder.next_frame() : end,
                     driver.given("--trace-interval") && !settings.traces.empty() ? traces.next_row() : end,
                     driver.given("--save-interval") ? saves.next() : end});
  };
  while (model.time() < end * (1 - 1e-12)) {
    report = model.step_toward(next_stop());
    if (const double bound = model.convexity_bound(); convex && settings.bidomain.dt > bound) {
      convex = false;
      driver.warn(message("--dt is above the convexity bound, which is ", std::setprecision(3), bound,
                          " ms or less; a step may have several solutions, and the solver may find none"));
    }
    if (!report.converged) return report;
    recorder.observe(model);
    traces.observe(model);
    if (settings.save_interval > 0 && saves.takes(model.time(), false)) model.save(settings.save);
    const bool over = ending.is_reached(model);
    driver.progress(message(std::fixed, std::setprecision(2), model.time(), " ms, ",
                            percent(ending.activated()), " activated"));
    if (open_ended && over && (!settings.is_paced || later_beats.are_over(model))) break;
    if (support::Interrupt::is_requested(comm)) {
      driver.warn(heart::interruption(model.time()));
      return report;
    }
  }
  if (const std::string complaint = ending.complaint(model.time()); open_ended && !complaint.empty())
    driver.warn(complaint);
  return report;
}

void report_run(const septum::TissueModel& model, const heart::Settings& settings, double setup_seconds,
                support::Driver& driver) {
  const bool implicit = settings.bidomain.scheme == septum::Scheme::implicit;
  const septum::StepCounts& counts = model.counts();
  const double mean_iterations =
      static_cast<double>(implicit ? counts.nonlinear_iterations : counts.iterations) /
      static_cast<double>(std::max<septum::GlobalIndex>(counts.steps, 1));
  const double activated = model.activated_fraction();
  driver.out() << message("run:      ", counts.steps, " steps to ", model.time(), " ms, ", percent(activated),
                          " of the nodes activated, ", std::fixed, std::setprecision(1), mean_iterations,
                          implicit ? " nonlinear" : "",
                          " iterations a step\nseconds:  ", std::setprecision(2), setup_seconds, " set-up, ",
                          counts.solve_seconds, " solves, ", counts.ionic_seconds, " membrane\n");
  driver.record("steps", counts.steps);
  driver.record("mean_iterations", mean_iterations);
  driver.record("linear_iterations", counts.iterations);
  if (settings.bidomain.max_dt > 0) driver.record("rejected_steps", counts.rejected_steps);
  if (implicit || settings.is_adaptive()) driver.record("preconditioner_setups", counts.preconditioners);
  driver.record("activated_fraction", activated);
  driver.record("beats", model.beat_count());
  driver.record("setup_seconds", setup_seconds);
  driver.record("solve_seconds", counts.solve_seconds);
  driver.record("ionic_seconds", counts.ionic_seconds);
}

void resume(septum::TissueModel& model, const heart::Settings& settings, support::Driver& driver) {
  model.resume(settings.resume);
  if (settings.end > 0 && model.time() >= settings.end * (1 - 1e-12))
    septum::detail::fail(settings.resume, " is the state at ", model.time(), " ms; give a later --end");
  driver.out() << message("resumed:  at ", model.time(), " ms\n");
}

/// Says where each probe has found its node. A pseudo-ECG needs none.
void report_probes(const septum::TissueModel& model, const heart::Settings& settings,
                   support::Driver& driver) {
  using septum::detail::text_of;
  const std::vector<septum::ProbeReading> readings = model.read_probes();
  for (std::size_t p = 0; p < (settings.is_monodomain() ? settings.probe_texts.size() : readings.size());
       ++p) {
    driver.out() << message(
        p < settings.probe_texts.size() ? "probe:    " : "lead:     ", text_of(settings.bidomain.probes[p]),
        " reads the node at ", text_of(readings[p].node), '\n');
  }
}

/// Completes the settings that depend on the mesh, and says what may go wrong with them.
void apply_to(const septum::detail::MeshShare& mesh, heart::Settings& settings, support::Driver& driver) {
  septum::BidomainOptions& options = settings.bidomain;
  const heart::Zoning zoning = settings.lay_regions(mesh);
  const septum::detail::TissueMap map(mesh, options.tissue, options.regions);
  const heart::Advice advice(map, zoning);
  driver.out() << advice.remarks();
  for (const std::string& warning : zoning.warnings()) driver.warn(warning);
  // The benchmark prescribes its coarse meshes.
  if (settings.shape != heart::Settings::Case::niederer) {
    for (const std::string& warning : advice.warnings()) driver.warn(warning);
  }
  if (std::ranges::all_of(options.stimuli, heart::is_ground)) options.stimuli.push_back(advice.stimulus());
  heart::warn_of_late_stimuli(settings.end, options.stimuli, driver);
}

template <septum::Communicator Comm>
bool simulate(heart::Settings settings, support::Driver& driver, const Comm& comm) {
  settings.complete(driver);
  const septum::detail::Comm ranks(comm);
  const bool in_parts = comm.size() > 1;
  settings.notes = [&](const std::string& note) { driver.out() << "file:     " << note << '\n'; };
  const septum::MeshPart part = in_parts ? settings.own_part(ranks) : septum::MeshPart{settings.mesh(), {}};
  settings.notes = {};  // the recorder may read the mesh again
  const auto mesh = in_parts ? septum::detail::MeshShare(part, ranks) : septum::detail::MeshShare(part.mesh);
  const septum::Point sizes = mesh.bounds().sizes() * part.mesh.unit() / heart::millimetre;
  driver.out() << message("mesh:     ", mesh.total_nodes(), " nodes, ", mesh.total_elements(), " elements, ",
                          std::setprecision(3), sizes.x(), " x ", sizes.y(), " x ", sizes.z(), " mm\n");
  driver.record("nodes", mesh.total_nodes());

  septum::BidomainOptions& options = settings.bidomain;
  apply_to(mesh, settings, driver);
  for (const septum::Stimulus& s : options.stimuli) {
    if (s.radius > 0)
      driver.out() << message("stimulus: ", s.centre.x(), ',', s.centre.y(), ',', s.centre.z(), ',', s.radius,
                              '\n')
                   << std::flush;
  }
  heart::Recorder recorder(settings, mesh, comm);
  septum::detail::collectively(comm, [&] {
    driver.check_outputs(
        {settings.activation, settings.repolarization, settings.beats, settings.traces,
         settings.traces_plot(), settings.save},
        {settings.mesh_path, settings.fibres, settings.resume == settings.save ? "" : settings.resume});
  });

  const support::Stopwatch setup;
  septum::TissueModel model =
      in_parts ? make_model(part, settings, comm) : make_model(part.mesh, settings, comm);
  const double setup_seconds = setup.seconds();
  const septum::Summary summary = model.summary();
  driver.out() << message("solver:   ", summary.method, ", ", summary.unknowns, " unknowns, ",
                          summary.subdomains, " subdomains, ", summary.coarse_size, " coarse unknowns\n")
               << std::flush;

  if (!settings.resume.empty()) {
    resume(model, settings, driver);
    recorder.resume_at(model.time());
  }
  report_probes(model, settings, driver);

  heart::Traces traces(settings, comm);
  const septum::Report report = beat(model, recorder, traces, settings, driver, comm);
  if (!report.converged) driver.warn(heart::failure(report, model.time()));
  if (report.converged && !settings.save.empty()) model.save(settings.save);
  traces.finish(model);
  recorder.finish(model);
  report_run(model, settings, setup_seconds, driver);
  if (settings.shape == heart::Settings::Case::niederer) {
    const std::vector<double> probes = heart::niederer::probe(mesh, model);
    driver.out() << "P1 to P9:";
    for (const double time : probes) driver.out() << message(' ', std::fixed, std::setprecision(2), time);
    driver.out() << " ms\n";
    driver.record("probe_activation_ms", probes);
  }
  driver.record("converged", report.converged);
  driver.record("interrupted", support::Interrupt::has_stopped_run());
  if (!settings.output.empty())
    driver.out() << "output:   " << recorder.series_name() << ", activation.vtu and pictures in "
                 << settings.output << '\n';
  return report.converged;
}

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver(
      "septum-heart",
      "A wave of excitation in the bidomain or monodomain model, on MESH or on a generated ventricle.");
  heart::Settings settings;
  settings.declare(driver);
  return support::Interrupt::exit_status(
      driver.run(argc, argv, [&](const auto& comm) { return simulate(settings, driver, comm); }));
}
