#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <set>
#include <string>
#include <vector>

#include <septum/cardiac/stimulus.hpp>
#include <septum/detail/fem/mesh_queries.hpp>

#include "units.hpp"
#include "zoning.hpp"

namespace heart {

/// What a mesh says about how to run on it, and about what may go wrong.
class Advice {
 public:
  /// It refers to both arguments.
  Advice(const septum::detail::TissueMap& map, const Zoning& zoning)
      : map_(&map), mesh_(&map.mesh()), zoning_(&zoning), components_(map.mesh()) {
    for (const Zone& zone : zoning.zones()) {
      const septum::Conductivity diffusivity = zone.tissue().diffusivity(zone.tissue().series_conductivity());
      const auto width = [&](double d) {
        const double length = zone.membrane().front_width(d) / mesh_->unit();
        return septum::detail::is_finite(length) ? length : 0;
      };
      widths_.push_back({width(diffusivity.fibre), width(diffusivity.sheet), width(diffusivity.normal)});
    }
  }

  /// At the node nearest the middle of the largest piece, scars aside. A smaller ball than a front is wide
  /// would be drained by its surroundings, and one that misses the node's neighbours likewise.
  [[nodiscard]] septum::Stimulus stimulus() const {
    std::vector<std::vector<septum::GlobalIndex>> pieces(components_.sizes.size());
    for (septum::GlobalIndex node = 0; node < mesh_->node_count(); ++node) {
      if (!map_->is_scarred(node)) pieces[components_.of_node[node]].push_back(node);
    }
    const auto& nodes = *std::ranges::max_element(pieces, {}, [](const auto& piece) { return piece.size(); });
    const auto points = mesh_->points();
    const septum::Point middle = septum::detail::centre_of(*mesh_, nodes);
    const auto site = std::ranges::min(nodes, {}, [&](auto node) { return (points[node] - middle).norm(); });
    double radius = 0;
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      if (!map_->is_excitable(e) || std::ranges::count(mesh_->nodes(e), site) == 0) continue;
      radius = std::max(radius, widths_[zoning_->zone_of(e)].fibre);
      for (const auto node : mesh_->nodes(e))
        radius = std::max(radius, 1.1 * (points[node] - points[site]).norm());
    }
    return {.centre = points[site], .radius = radius};
  }

  /// For each zone, the longest edge of its median excitable element, in front widths along that edge.
  [[nodiscard]] std::vector<double> coarseness() const {
    std::vector<std::vector<double>> spans(widths_.size());
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      if (map_->is_excitable(e)) spans[zoning_->zone_of(e)].push_back(span_of(e));
    }
    std::vector<double> medians;
    for (std::vector<double>& zone : spans) {
      const auto median = zone.begin() + std::ssize(zone) / 2;
      std::ranges::nth_element(zone, median);
      medians.push_back(zone.empty() ? 0 : *median);
    }
    return medians;
  }

  /// Lines of output about the elements that have no membrane.
  [[nodiscard]] std::string remarks() const {
    septum::GlobalIndex links = 0;
    septum::GlobalIndex scars = 0;
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      if (!map_->is_excitable(e)) ++(map_->is_link(e) ? links : scars);
    }
    return (links == 0
                ? ""
                : text("links:    ", links, " lines join surfaces, and conduct without a membrane\n")) +
           (scars == 0 ? "" : text("scar:     ", scars, " elements carry no wave\n"));
  }

  [[nodiscard]] std::vector<std::string> warnings() const {
    std::vector<std::string> found{size_warning(), resolution_warning(), fibre_warning(),
                                   dimension_warning()};
    if (components_.sizes.size() > 1) {
      found.push_back(text("the mesh has ", components_.sizes.size(),
                           " separate pieces; a wave stays in those that the stimulus reaches"));
    }

    std::erase(found, "");
    return found;
  }

 private:
  /// With the cubic k u (u - a) (u - 1), a node escapes its resting state only if its neighbour's pull D /
  /// h^2 exceeds k a^2 / 4: up to h = 2.5 front widths. Measured on a cable, a wave has lost a third of its
  /// speed there, and stalls before 3.25.
  static constexpr double coarsest = 2.5;

  template <class... Parts>
  static std::string text(const Parts&... parts) {
    return septum::detail::message(std::setprecision(3), parts...);
  }

  /// Tissue that is simulated measures between half a millimetre and half a metre.
  [[nodiscard]] std::string size_warning() const { return unit_warning(*mesh_, 0.05, 50); }

  /// A direction in which no front travels has no width, and needs no resolution.
  [[nodiscard]] double span_of(septum::GlobalIndex e) const {
    const septum::Conductivity& width = widths_[zoning_->zone_of(e)];
    const auto per_square = [](double length) { return length > 0 ? 1 / (length * length) : 0; };
    const septum::Conductivity metric{per_square(width.fibre), per_square(width.sheet),
                                      per_square(width.normal)};
    const Eigen::Matrix3d tensor = metric.tensor(mesh_->material(e));
    double longest = 0;
    for (const auto [a, b] : septum::detail::topology(mesh_->kind(e)).edges) {
      const septum::Point edge = mesh_->points()[mesh_->nodes(e)[a]] - mesh_->points()[mesh_->nodes(e)[b]];
      longest = std::max(longest, edge.dot(tensor * edge));
    }
    return std::sqrt(longest);
  }

  [[nodiscard]] std::string resolution_warning() const {
    const std::vector<double> spans = coarseness();
    const auto worst = std::ranges::max_element(spans);
    if (*worst <= coarsest) return "";
    const std::string flags = zoning_->flags_of(static_cast<int>(worst - spans.begin()));
    return text("the mesh is too coarse to carry a wave", flags.empty() ? "" : " in ", flags,
                ": its edges span ", *worst, " front widths, and beyond ", coarsest,
                " a wave slows sharply or stalls. Add at least ", std::ceil(std::log2(*worst / coarsest)),
                " to --refine");
  }

  [[nodiscard]] std::string fibre_warning() const {
    septum::GlobalIndex without = 0;
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e)
      without += map_->is_excitable(e) && mesh_->material(e).fibre.isZero(0) ? 1 : 0;
    if (without == 0) return "";
    return text(
        without, " of ", mesh_->element_count(),
        " elements have no fibre (no fibre file, or a zero vector); they are tissue with the cross-fibre "
        "conductivity in all directions, not a bath");
  }

  /// Only a mixture of dimensions makes the default thickness and section matter.
  [[nodiscard]] std::string dimension_warning() const {
    std::set<int> dimensions;
    std::set<int> by_default;
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      if (!map_->is_excitable(e)) continue;
      const int dimension = septum::detail::dimension_of(*mesh_, e);
      const auto gives_size = [&](const septum::Region& region) {
        return (dimension == 1 ? region.section : region.thickness) &&
               septum::detail::is_in(region, *mesh_, e);
      };
      dimensions.insert(dimension);
      if (dimension < 3 && std::ranges::none_of(map_->regions(), gives_size)) by_default.insert(dimension);
    }
    if (dimensions.size() == 1 || by_default.empty()) return "";
    const septum::Tissue& tissue = zoning_->zones().front().tissue();
    const std::string surfaces = text("; surfaces count as ", tissue.thickness / millimetre,
                                      " mm thick, unless a --region gives thickness=MM");
    const std::string lines = text("; lines count as ", tissue.section / (millimetre * millimetre),
                                   " mm^2 in section, unless a --region gives section=MM2");
    return text("the mesh mixes elements of different dimensions", by_default.contains(2) ? surfaces : "",
                by_default.contains(1) ? lines : "", ". Remove any that only mark a boundary");
  }

  const septum::detail::TissueMap* map_;
  const septum::Mesh* mesh_;
  const Zoning* zoning_;
  septum::detail::MeshComponents components_;

  /// In each zone, the front's width in the three principal directions, in the mesh's unit.
  std::vector<septum::Conductivity> widths_;
};

}  // namespace heart
