#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <set>
#include <string>
#include <vector>

#include <septum/cardiac/stimulus.hpp>
#include <septum/fem/components.hpp>

#include "membrane.hpp"
#include "units.hpp"

namespace heart {

/// What a mesh says about how to run on it, and about what may go wrong.
class Advice {
 public:
  Advice(const septum::Mesh& mesh, const septum::Tissue& tissue, const Membrane& membrane)
      : mesh_(&mesh), components_(mesh) {
    const septum::Conductivity diffusivity = tissue.diffusivity(tissue.series_conductivity());
    const auto width = [&](double d) { return membrane.front_width(d) / mesh.unit(); };
    width_ = {width(diffusivity.fibre), width(diffusivity.sheet), width(diffusivity.normal)};
  }

  /// At the node nearest the middle of the largest piece. A smaller ball than a front is wide would be
  /// drained by its surroundings, and one that misses the node's neighbours likewise.
  [[nodiscard]] septum::Stimulus stimulus() const {
    const auto largest = std::ranges::max_element(components_.sizes) - components_.sizes.begin();
    std::vector<septum::GlobalIndex> nodes;
    for (septum::GlobalIndex node = 0; node < mesh_->node_count(); ++node) {
      if (components_.of_node[node] == largest) nodes.push_back(node);
    }
    const auto points = mesh_->points();
    const septum::Point middle = septum::detail::centre_of(*mesh_, nodes);
    const auto site = std::ranges::min(nodes, {}, [&](auto node) { return (points[node] - middle).norm(); });
    double radius = width_.fibre;
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      if (std::ranges::count(mesh_->nodes(e), site) == 0) continue;
      for (const auto node : mesh_->nodes(e))
        radius = std::max(radius, 1.1 * (points[node] - points[site]).norm());
    }
    return {.centre = points[site], .radius = radius};
  }

  /// The longest edge of the median element, in front widths along that edge.
  [[nodiscard]] double coarseness() const {
    const septum::Conductivity metric{std::pow(width_.fibre, -2), std::pow(width_.sheet, -2),
                                      std::pow(width_.normal, -2)};
    std::vector<double> longest(mesh_->element_count(), 0.0);
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      const Eigen::Matrix3d tensor = metric.tensor(mesh_->material(e));
      for (const auto [a, b] : septum::detail::topology(mesh_->kind(e)).edges) {
        const septum::Point edge = mesh_->points()[mesh_->nodes(e)[a]] - mesh_->points()[mesh_->nodes(e)[b]];
        longest[e] = std::max(longest[e], edge.dot(tensor * edge));
      }
    }
    const auto median = longest.begin() + std::ssize(longest) / 2;
    std::ranges::nth_element(longest, median);
    return std::sqrt(*median);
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

  [[nodiscard]] std::string resolution_warning() const {
    const double widths = coarseness();
    if (widths <= coarsest) return "";
    return text("the mesh is too coarse to carry a wave: its edges span ", widths,
                " front widths, and beyond ", coarsest, " a wave slows sharply or stalls. Add at least ",
                std::ceil(std::log2(widths / coarsest)), " to --refine");
  }

  [[nodiscard]] std::string fibre_warning() const {
    septum::GlobalIndex without = 0;
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e)
      without += mesh_->material(e).fibre.isZero(0) ? 1 : 0;
    if (without == 0) return "";
    return text(
        without, " of ", mesh_->element_count(),
        " elements have no fibre (no fibre file, or a zero vector); they are tissue with the cross-fibre "
        "conductivity in all directions, not a bath");
  }

  [[nodiscard]] std::string dimension_warning() const {
    std::set<int> dimensions;
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      dimensions.insert(septum::detail::topology(mesh_->kind(e)).dimension);
    }
    if (dimensions.size() == 1) return "";
    return "the mesh mixes elements of different dimensions; surfaces count as 1 cm thick and lines as 1 "
           "cm^2 in section, so remove any that only mark a boundary";
  }

  const septum::Mesh* mesh_;
  septum::detail::MeshComponents components_;

  /// The front's width in the three principal directions, in the mesh's unit.
  septum::Conductivity width_;
};

}  // namespace heart
