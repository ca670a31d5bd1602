// septum-emi: a wave of excitation that crosses from cell to cell. See docs/septum-emi.md.

#include <septum/cardiac/emi.hpp>
#include <septum/detail/fem/mesh_queries.hpp>

#include "support/library.hpp"

#include <filesystem>
#include <iomanip>
#include <optional>
#include <string>

#include "emi/recorder.hpp"
#include "emi/settings.hpp"
#include "heart/ending.hpp"
#include "support/driver.hpp"
#include "support/interrupt.hpp"

namespace {

using septum::detail::message;

void describe_cells(const septum::EmiMesh& mesh, const emi::Settings& settings, support::Driver& driver) {
  const septum::Mesh& volume = mesh.volume();
  const septum::Point sizes = volume.bounds().sizes() * volume.unit() / 1e-4;
  driver.out() << message("mesh:     ", mesh.cell_count(), mesh.cell_count() == 1 ? " cell, " : " cells, ",
                          volume.element_count(), " elements, ", mesh.membranes().node_count(),
                          " membrane nodes, ", std::setprecision(4), sizes.x(), " x ", sizes.y(), " x ",
                          sizes.z(), " um\n")
               << std::flush;
  driver.record("cells", mesh.cell_count());
  if (const auto pockets = std::ssize(septum::detail::MeshComponents(volume).sizes) - mesh.cell_count();
      pockets > 1) {
    driver.warn(message(
        "the bath falls into ", pockets,
        " separate pockets; no current returns from one to another, so a wave may stop between them"));
  }
  if (mesh.cell_count() > 1 && mesh.junctions().element_count() == 0)
    driver.warn("no two cells touch, so there are no gap junctions for a wave to cross");
  if (settings.mesh_path.empty()) return;
  // From a part of a cell to a strip of tissue.
  if (const std::string warning = heart::unit_warning(volume, 2e-4, 2); !warning.empty())
    driver.warn(warning);
}

template <class Comm>
septum::Report excite(septum::Emi<Comm>& model, emi::Recorder<Comm>& recorder, const emi::Settings& settings,
                      support::Driver& driver, const Comm& comm) {
  const double end = heart::latest_end(settings.end, settings.model.stimuli);
  heart::Ending ending(settings.model.stimuli, false, comm);
  septum::Report report;
  support::Interrupt::listen();
  for (bool over = false; model.time() < end * (1 - 1e-12) && !(over && settings.end == 0);) {
    recorder.observe(model);
    report = model.step();
    if (!report.converged) {
      driver.warn(heart::failure(report, model.time()));
      return report;
    }
    over = ending.is_reached(model);
    driver.progress(message(std::fixed, std::setprecision(2), model.time(), " ms, ",
                            heart::percent(ending.activated()), " activated"));
    if (!(over && settings.end == 0) && support::Interrupt::is_requested(comm)) {
      driver.warn(heart::interruption(model.time()));
      return report;
    }
  }
  if (settings.end == 0 && ending.activated() < 1) driver.warn(ending.complaint(model.time()));
  return report;
}

template <class Comm>
void report_steps(const septum::Emi<Comm>& model, double setup_seconds, support::Driver& driver) {
  const septum::StepCounts& counts = model.counts();
  const double mean =
      static_cast<double>(counts.iterations) / std::max(static_cast<double>(counts.steps), 1.0);
  const double activated = model.activated_fraction();
  driver.out() << message("run:      ", counts.steps, " steps to ", model.time(), " ms, ",
                          heart::percent(activated), " of the membrane activated, ", std::fixed,
                          std::setprecision(1), mean, " iterations a step\nseconds:  ", std::setprecision(2),
                          setup_seconds, " set-up, ", counts.solve_seconds, " solves, ", counts.ionic_seconds,
                          " membrane\n");
  driver.record("steps", counts.steps);
  driver.record("mean_iterations", mean);
  driver.record("activated_fraction", activated);
  driver.record("setup_seconds", setup_seconds);
  driver.record("solve_seconds", counts.solve_seconds);
  driver.record("ionic_seconds", counts.ionic_seconds);
}

void report_cells(const septum::EmiMesh& mesh, const std::vector<double>& activation,
                  support::Driver& driver) {
  std::vector<double> tags;
  std::vector<double> times;
  for (const auto& [tag, time] : emi::activation_by_tag(mesh.membranes(), activation)) {
    tags.push_back(tag);
    times.push_back(time);
  }
  driver.record("cell_tags", tags);
  driver.record("cell_activation_ms", times);
  std::erase(times, -1.0);
  if (times.empty()) return;
  driver.out() << message("cells:    activated from ", std::fixed, std::setprecision(3),
                          std::ranges::min(times), " to ", std::ranges::max(times), " ms\n");
}

template <septum::Communicator Comm>
bool run_cells(emi::Settings settings, support::Driver& driver, const Comm& comm) {
  settings.complete(driver);
  std::optional<septum::EmiMesh> mesh;
  septum::detail::collectively(comm, [&] {
    driver.check_outputs({}, {settings.mesh_path});
    mesh = settings.mesh();
  });
  describe_cells(*mesh, settings, driver);
  septum::EmiOptions& options = settings.model;
  if (options.stimuli.empty()) options.stimuli = {emi::first_end(mesh->membranes())};
  heart::warn_of_late_stimuli(settings.end, options.stimuli, driver);
  emi::Recorder recorder(settings, *mesh, comm);

  const support::Stopwatch setup;
  septum::Emi<Comm> model(*mesh, settings.membrane().model(), options, comm);
  const double setup_seconds = setup.seconds();
  const septum::Summary summary = model.summary();
  driver.out() << message("solver:   ", summary.method, ", ", summary.unknowns, " unknowns, ",
                          summary.subdomains, " subdomains, ", summary.coarse_size, " coarse unknowns\n")
               << std::flush;
  driver.record("unknowns", summary.unknowns);
  driver.record("subdomains", summary.subdomains);
  driver.record("coarse_size", summary.coarse_size);
  const std::filesystem::path exported = settings.exported;
  if (!exported.empty()) {
    septum::write_subdomain_folder(
        exported, septum::emi_subdomains(*mesh, options.tissue, options.dt, options.threads, comm), comm);
  }

  const septum::Report report = excite(model, recorder, settings, driver, comm);
  const std::vector<double> activation = model.gather_membranes(model.activation_times());
  recorder.finish(model, activation);
  report_steps(model, setup_seconds, driver);
  if (comm.rank() == 0) report_cells(*mesh, activation, driver);
  driver.record("converged", report.converged);
  driver.record("interrupted", support::Interrupt::has_stopped_run());
  if (!exported.empty()) {
    const Eigen::VectorXd& b = model.right_hand_side();
    septum::write_matrix_market(exported / "rhs.mtx", model.owned_nodes(), b, comm);
    septum::write_matrix_market(exported / "kernel.mtx", model.owned_nodes(),
                                Eigen::VectorXd(Eigen::VectorXd::Ones(b.size())), comm);
    driver.out() << "export:   " << settings.exported << '\n';
  }
  if (!settings.output.empty())
    driver.out() << "output:   potential.pvd, membranes.pvd, activation.vtu and activation.png in "
                 << settings.output << '\n';
  return report.converged;
}

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver(
      "septum-emi", "A wave of excitation in the cell-by-cell (EMI) model, on MESH or on generated cells.");
  emi::Settings settings;
  settings.declare(driver);
  return support::Interrupt::exit_status(
      driver.run(argc, argv, [&](const auto& comm) { return run_cells(settings, driver, comm); }));
}
