#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <iomanip>
#include <limits>
#include <string>
#include <vector>

#include <septum/cardiac/stimulus.hpp>
#include <septum/detail/fem/mesh_queries.hpp>

#include "units.hpp"
#include "zoning.hpp"

namespace heart {

/// What a mesh says about how to run on it, and about what may go wrong. All members are collective.
class Advice {
 public:
  /// It refers to both arguments.
  Advice(const septum::detail::TissueMap& map, const Zoning& zoning)
      : map_(&map), mesh_(&map.mesh()), zoning_(&zoning), components_(map.share()) {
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
    const septum::detail::MeshShare& share = map_->share();
    const auto points = mesh_->points();
    const std::vector<septum::GlobalIndex> nodes = own_nodes_of_largest_piece();
    Eigen::Vector4d sums = Eigen::Vector4d::Zero();
    for (const auto node : nodes) sums += points[node].homogeneous();
    comm().sum(septum::detail::view(sums));
    const auto distance = [&](auto node) { return (points[node] - sums.hnormalized()).norm(); };
    double nearest = std::numeric_limits<double>::max();
    for (const auto node : nodes) nearest = std::min(nearest, distance(node));
    // Rounding must not choose among the nodes of a symmetric mesh, since it depends on the ranks.
    nearest = septum::detail::global_min_magnitude(comm(), nearest) + 1e-9 * share.bounds().sizes().norm();
    septum::GlobalIndex site = share.total_nodes();
    for (const auto node : nodes)
      site = distance(node) <= nearest ? std::min(site, share.number(node)) : site;
    site = septum::detail::global_min(comm(), site);

    septum::Point centre = septum::Point::Zero();
    for (const auto node : nodes) centre = share.number(node) == site ? points[node] : centre;
    comm().sum(septum::detail::view(centre));
    double radius = 0;
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      const auto is_site = [&](auto node) { return share.number(node) == site; };
      if (!map_->is_excitable(e) || std::ranges::none_of(mesh_->nodes(e), is_site)) continue;
      radius = std::max(radius, widths_[zoning_->zone_of(e)].fibre);
      for (const auto node : mesh_->nodes(e)) radius = std::max(radius, 1.1 * (points[node] - centre).norm());
    }
    return {.centre = centre, .radius = septum::detail::global_max_magnitude(comm(), radius)};
  }

  /// For each zone, the longest edge of its median excitable element, in front widths along that edge.
  [[nodiscard]] std::vector<double> coarseness() const {
    std::vector<std::vector<double>> spans(widths_.size());
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      if (map_->is_excitable(e)) spans[zoning_->zone_of(e)].push_back(span_of(e));
    }
    return septum::detail::quantiles(comm(), std::move(spans), std::vector(widths_.size(), 0.5));
  }

  /// Lines of output about the elements that have no membrane.
  [[nodiscard]] std::string remarks() const {
    const auto links = elements_with([&](auto e) { return map_->is_link(e); });
    const auto scars = elements_with(
        [&](auto e) { return !map_->is_excitable(e) && !map_->is_link(e) && !map_->is_bath(e); });
    const auto baths = elements_with([&](auto e) { return map_->is_bath(e); });
    return (links == 0
                ? ""
                : text("links:    ", links, " lines join surfaces, and conduct without a membrane\n")) +
           (scars == 0 ? "" : text("scar:     ", scars, " elements carry no wave\n")) +
           (baths == 0 ? "" : text("bath:     ", baths, " elements have no cells\n"));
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

  [[nodiscard]] const septum::detail::Comm& comm() const { return map_->share().comm(); }

  [[nodiscard]] septum::GlobalIndex elements_with(
      const std::function<bool(septum::GlobalIndex)>& property) const {
    septum::GlobalIndex found = 0;
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) found += property(e) ? 1 : 0;
    return septum::detail::global_count(comm(), found);
  }

  [[nodiscard]] std::vector<septum::GlobalIndex> own_nodes_of_largest_piece() const {
    const auto counts = [&](septum::GlobalIndex node) {
      return map_->share().owns(node) && !map_->is_scarred(node);
    };
    std::vector<double> sizes(components_.sizes.size());
    for (septum::GlobalIndex node = 0; node < mesh_->node_count(); ++node) {
      if (counts(node)) ++sizes[components_.of_node[node]];
    }
    comm().sum(sizes);
    const auto largest = std::ranges::max_element(sizes) - sizes.begin();
    std::vector<septum::GlobalIndex> nodes;
    for (septum::GlobalIndex node = 0; node < mesh_->node_count(); ++node) {
      if (counts(node) && components_.of_node[node] == largest) nodes.push_back(node);
    }
    return nodes;
  }

  /// Tissue that is simulated measures between half a millimetre and half a metre.
  [[nodiscard]] std::string size_warning() const { return unit_warning(map_->share(), 0.05, 50); }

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
    const auto without =
        elements_with([&](auto e) { return map_->is_excitable(e) && mesh_->material(e).fibre.isZero(0); });
    if (without == 0) return "";
    return text(
        without, " of ", map_->share().total_elements(),
        " elements have no fibre (no fibre file, or a zero vector); they are tissue with the cross-fibre "
        "conductivity in all directions, not a bath");
  }

  /// Only a mixture of dimensions makes the default thickness and section matter.
  [[nodiscard]] std::string dimension_warning() const {
    // Of each dimension: the elements, and those that no region gives a size.
    std::array<double, 4> elements{};
    std::array<double, 4> by_default{};
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      if (!map_->is_excitable(e)) continue;
      const int dimension = septum::detail::dimension_of(*mesh_, e);
      const auto gives_size = [&](const septum::Region& region) {
        return (dimension == 1 ? region.section : region.thickness) &&
               septum::detail::is_in(region, *mesh_, e);
      };
      ++elements.at(dimension);
      if (dimension < 3 && std::ranges::none_of(map_->regions(), gives_size)) ++by_default.at(dimension);
    }
    comm().sum(elements);
    comm().sum(by_default);
    if (std::ranges::count(elements, 0) == 3 || by_default[1] + by_default[2] == 0) return "";
    const septum::Tissue& tissue = zoning_->zones().front().tissue();
    const std::string surfaces = text("; surfaces count as ", tissue.thickness / millimetre,
                                      " mm thick, unless a --region gives thickness=MM");
    const std::string lines = text("; lines count as ", tissue.section / (millimetre * millimetre),
                                   " mm^2 in section, unless a --region gives section=MM2");
    return text("the mesh mixes elements of different dimensions", by_default[2] > 0 ? surfaces : "",
                by_default[1] > 0 ? lines : "", ". Remove any that only mark a boundary");
  }

  const septum::detail::TissueMap* map_;
  const septum::Mesh* mesh_;
  const Zoning* zoning_;
  septum::detail::MeshComponents components_;

  /// In each zone, the front's width in the three principal directions, in the mesh's unit.
  std::vector<septum::Conductivity> widths_;
};

}  // namespace heart
