#pragma once

#include "support/library.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <septum/cardiac/bidomain.hpp>
#include <septum/cardiac/luo_rudy.hpp>
#include <septum/cardiac/schwarz_bidomain.hpp>
#include <septum/detail/cardiac/nodal_space.hpp>

#include "tables/gerardo_giorda_perego/setting.hpp"
#include "tables/papers.hpp"

namespace tables::ggp {

/// How a step iterates.
struct Variant {
  std::string name;
  int iterations;
  /// The paper's bound on the error in u.
  std::optional<double> bound = {};
  double tolerance = septum::SchwarzBidomainOptions().tolerance;
  septum::InterfaceIteration iteration = septum::InterfaceIteration::sequential;
};

/// A Luo-Rudy wave with condition T1.
struct Beat {
  std::string section;
  std::string name;
  septum::Mesh mesh;
  std::vector<int> parts;
  septum::Stimulus stimulus;
  /// When the errors are shown, in ms. The run ends at the last.
  std::vector<double> times;
  std::vector<Variant> variants;
};

/// The paper's ventricle in tetrahedra. It is cut along latitudes; across a cut along meridians, T1 diverges.
struct Ellipsoid {
  std::string name;
  /// Its size, as a share of the paper's.
  double scale;
  std::array<int, 3> cells;
  int subdomains;

  [[nodiscard]] Beat beat(std::string section, std::vector<double> times,
                          std::vector<Variant> variants) const {
    septum::Mesh mesh = septum::truncated_ellipsoid(
        {.cells = cells, .kind = septum::ElementKind::tetrahedron, .unit = scale});
    // Six tetrahedra make a cell, and cells count through the wall first, then along the meridian.
    std::vector<int> parts(mesh.element_count());
    for (int e = 0; e < std::ssize(parts); ++e)
      parts[e] = e / (6 * cells[2]) % cells[1] * subdomains / cells[1];
    return {std::move(section),
            name,
            std::move(mesh),
            std::move(parts),
            {.centre = {1.5, 0.5, -3}, .radius = 0.7, .duration = 1},
            std::move(times),
            std::move(variants)};
  }
};

/// The relative errors (6.1) of each variant, against the converged solution on the whole mesh.
inline void compare(const Beat& beat, int threads, Results& results) {
  using septum::detail::message;
  const septum::LuoRudy membrane;
  septum::Bidomain whole(beat.mesh, membrane,
                         {.dt = dt,
                          .tissue = tissue,
                          .stimuli = {beat.stimulus},
                          .solver = {.krylov = {.rtol = 1e-8}},
                          .threads = threads});
  const septum::detail::NodalSpace space(septum::detail::TissueMap(beat.mesh, {}), beat.parts, threads,
                                         septum::detail::Comm());
  const auto norm = [&](const Eigen::ArrayXd& field) {
    Eigen::ArrayXd load(field.size());
    space.mass().apply(field, load);
    return std::sqrt((field * load).sum());
  };

  const septum::RobinPair t1 = septum::BidomainFourier(dt, tissue).alphas(septum::InterfaceCondition::t1, 1);
  std::vector<septum::SchwarzBidomain<>> runs;
  runs.reserve(beat.variants.size());
  for (const Variant& variant : beat.variants) {
    runs.emplace_back(beat.mesh, beat.parts, membrane,
                      septum::SchwarzBidomainOptions{.dt = dt,
                                                     .tissue = tissue,
                                                     .stimuli = {beat.stimulus},
                                                     .iterations = variant.iterations,
                                                     .iteration = variant.iteration,
                                                     .alpha = t1,
                                                     .threads = threads,
                                                     .tolerance = variant.tolerance});
  }
  const auto label = [&](std::size_t r) { return message(beat.name, ' ', beat.variants[r].name); };
  const auto advance = [&](auto& model, const std::string& name) {
    if (const septum::Report report = model.step(); !report.converged)
      septum::detail::fail<septum::Error>(name, ": the step from ", model.time(),
                                          " ms failed: ", describe(report.status));
  };

  std::vector<double> worst(runs.size(), 0.0);
  for (const double time : beat.times) {
    while (whole.time() < time - dt / 2) {
      advance(whole, beat.name);
      const bool shown = whole.time() > time - dt / 2;
      const Eigen::ArrayXd& u = whole.transmembrane_potential();
      for (std::size_t r = 0; r < runs.size(); ++r) {
        advance(runs[r], label(r));
        const double delta =
            norm(u - runs[r].transmembrane_potential()) / norm(u - septum::LuoRudy::resting_potential());
        worst[r] = std::max(worst[r], delta);
        if (!shown) continue;
        const Eigen::ArrayXd outside = whole.extracellular_potential();
        results.add({beat.section, label(r), message("delta_u at ", time, " ms"), {}, delta});
        results.add({beat.section,
                     label(r),
                     message("delta_e at ", time, " ms"),
                     {},
                     norm(outside - runs[r].extracellular_potential()) / norm(outside)});
      }
      results.progress(message(beat.name, ": ", whole.time(), " ms"));
    }
  }
  for (std::size_t r = 0; r < runs.size(); ++r) {
    const Eigen::ArrayXd& a = whole.activation_times();
    const Eigen::ArrayXd& b = runs[r].activation_times();
    const std::optional<double> bound = beat.variants[r].bound;
    results.add({beat.section,
                 label(r),
                 "largest delta_u",
                 bound,
                 worst[r],
                 {},
                 bound ? std::optional(Allowed{0, *bound, "at most the paper's"}) : std::nullopt});
    const septum::StepCounts& counts = runs[r].counts();
    results.add({beat.section,
                 label(r),
                 "iterations a step",
                 {},
                 static_cast<double>(counts.iterations) / static_cast<double>(counts.steps)});
    results.add({beat.section,
                 label(r),
                 "activation shift in ms",
                 {},
                 (a.min(b) < 0).select(0.0, a - b).abs().maxCoeff()});
  }
  results.add({beat.section, beat.name, "nodes", {}, static_cast<double>(beat.mesh.node_count())});
  results.add({beat.section, beat.name, "activated fraction", {}, whole.activated_fraction()});
}

}  // namespace tables::ggp
