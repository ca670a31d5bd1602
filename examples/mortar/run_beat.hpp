#pragma once

// septum-mortar --beat: runs the wave on mortar grids and on a uniform one, and prints where each has its
// front.

#include <iomanip>
#include <span>
#include <string>

#include <septum/cardiac/bidomain.hpp>

#include "mortar/beat.hpp"
#include "mortar/frames.hpp"
#include "mortar/settings.hpp"

namespace mortar {

/// Finds where v last falls through the middle of the upstroke along the x axis, the diagonal and the y axis.
class FrontFinder {
 public:
  /// Takes a square of cells x cells with this corner and side, whose nodes count along y fastest.
  void add(const Point& corner, double side, int cells, std::span<const double> v) {
    constexpr double level = Sheet::membrane.peak / 2;
    for (int ray = 0; ray < count(distances_); ++ray) {
      const Eigen::Vector2i step(ray < 2 ? 1 : 0, ray > 0 ? 1 : 0);
      if (corner.x() * step.y() != corner.y() * step.x()) continue;
      const int stride = step.x() * (cells + 1) + step.y();
      for (int i = 0; i <= cells; ++i) {
        const double here = v[i * stride];
        if (here < level) continue;
        const double next = i < cells ? v[(i + 1) * stride] : level;
        const double place = i + (next < level ? (here - level) / (here - next) : 0);
        distances_[ray] =
            std::max(distances_[ray], corner.norm() + step.cast<double>().norm() * place * side / cells);
      }
    }
  }

  /// Collective. In mm.
  [[nodiscard]] std::vector<double> distances(const Sheet& sheet, const septum::detail::Comm& comm) const {
    std::vector<double> all(distances_.size());
    for (int ray = 0; ray < count(all); ++ray)
      all[ray] = sheet.side * septum::detail::global_max_magnitude(comm, distances_[ray]);
    return all;
  }

 private:
  std::array<double, 3> distances_{};
};

struct BeatOutcome {
  septum::Report report = {};
  double unknowns = 0;
  double iterations = 0;
  double setup_seconds = 0;
  double seconds = 0;
  std::vector<double> front = {};

  static std::string heading() {
    return "grid      unknowns  iterations  set-up s   total s    front along x, diagonal, y in mm\n";
  }

  /// Returns whether all steps converged.
  bool show(const std::string& name, support::Driver& driver) const {
    using septum::detail::message;
    if (!report.converged) {
      driver.warn(message("a step on the ", name, " grid failed: ", describe(report.status)));
      return false;
    }
    driver.out() << message(std::left, std::setw(7), name, std::right, std::setw(11), std::lround(unknowns),
                            std::fixed, std::setprecision(2), std::setw(12), iterations, std::setw(10),
                            setup_seconds, std::setw(10), seconds, std::setprecision(3));
    for (const double distance : front)
      driver.out() << message(std::fixed, std::setprecision(3), std::setw(12), distance);
    driver.out() << '\n' << std::flush;
    driver.record(name + "/mean_unknowns", unknowns);
    driver.record(name + "/mean_iterations", iterations);
    driver.record(name + "/setup_seconds", setup_seconds);
    driver.record(name + "/seconds", seconds);
    driver.record(name + "/front_mm", front);
    return true;
  }
};

/// The peer: septum::Bidomain as it comes.
template <septum::Communicator Comm>
BeatOutcome beat_on_uniform_grid(const Settings& settings, support::Driver& driver, const Comm& comm) {
  const Sheet sheet{settings.side};
  const int cells = settings.boxes * settings.uniform;
  const support::Stopwatch watch;
  septum::Bidomain heart(
      square_mesh(1, cells), Sheet::membrane,
      {.dt = Sheet::dt, .tissue = sheet.tissue(), .stimuli = {sheet.stimulus()}, .threads = driver.threads()},
      comm);
  BeatOutcome outcome{.unknowns = static_cast<double>(heart.summary().unknowns),
                      .setup_seconds = watch.seconds()};
  do {
    outcome.report = heart.step();
    driver.progress(septum::detail::message("uniform: ", heart.time(), " ms"));
  } while (outcome.report.converged && heart.time() < settings.end - Sheet::dt / 2);
  outcome.seconds = watch.seconds();
  outcome.iterations = static_cast<double>(heart.counts().iterations) * Sheet::dt / heart.time();
  FrontFinder finder;
  if (const auto v = heart.gather(heart.transmembrane_potential()); !v.empty())
    finder.add(Point::Zero(), 1, cells, v);
  outcome.front = finder.distances(sheet, septum::detail::Comm(comm));
  return outcome;
}

template <septum::Communicator Comm>
bool run_beat(const Settings& settings, septum::VtuSeries& series, support::Driver& driver,
              const Comm& comm) {
  using septum::detail::message;
  const Sheet sheet{settings.side};
  const support::Stopwatch watch;
  MortarBeat<Comm> beat(
      {sheet, settings.boxes, settings.fine, settings.coarse, settings.method, driver.threads()}, comm);
  BeatOutcome outcome;
  double output_seconds = 0;
  for (int frame = 1; frame <= settings.frames; ++frame) {
    while (beat.steps() == 0 || beat.time() < settings.end * frame / settings.frames - Sheet::dt / 2) {
      outcome.report = beat.step();
      if (!outcome.report.converged) return outcome.show("mortar", driver);
      driver.progress(message("mortar: ", beat.time(), " ms"));
    }
    if (settings.output.empty()) continue;
    const support::Stopwatch output;
    write_frame(series, beat.time(), beat.patches(), beat.transmembrane(), beat.extracellular(), comm);
    output_seconds += output.seconds();
  }
  const auto& work = beat.work();
  outcome.seconds = watch.seconds() - output_seconds;
  outcome.setup_seconds = work.setup_seconds;
  outcome.unknowns = static_cast<double>(work.unknowns) / beat.steps();
  outcome.iterations = static_cast<double>(work.iterations) / beat.steps();
  FrontFinder finder;
  const Patches& patches = beat.patches();
  for (int p = patches.first(); const Eigen::VectorXd& v : beat.transmembrane()) {
    finder.add(patches.corner(p), patches.side(p), patches[p].cells(), septum::detail::const_view(v));
    ++p;
  }
  const double subdomains = static_cast<double>(work.subdomains) / beat.steps();
  outcome.front = finder.distances(sheet, septum::detail::Comm(comm));
  driver.out() << message(work.regrids, " regrids changed ", work.changed_boxes,
                          " boxes, and the integral of v by a share of ", std::setprecision(1),
                          work.lost_charge, " at most\n")
               << message("the boxes were joined into ", std::lround(subdomains), " subdomains on average\n")
               << BeatOutcome::heading();
  driver.record("mortar/mean_subdomains", subdomains);
  driver.record("mortar/regrids", work.regrids);
  driver.record("mortar/changed_boxes", work.changed_boxes);
  driver.record("mortar/lost_charge", work.lost_charge);
  outcome.show("mortar", driver);
  return settings.uniform == 0 || beat_on_uniform_grid(settings, driver, comm).show("uniform", driver);
}

}  // namespace mortar
