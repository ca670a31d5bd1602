#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include <septum/cardiac/any_membrane.hpp>
#include <septum/cardiac/tissue.hpp>

namespace septum {

/// Tells whether a point, in the unit of the mesh's coordinates, is inside.
using Shape = std::function<bool(const Point&)>;

/// These two shapes include their surfaces, to rounding.
struct Ball {
  Point centre = Point::Zero();
  double radius = 0;

  bool operator()(const Point& x) const { return (x - centre).norm() <= radius * (1 + 1e-12); }
};

struct Box {
  Point low = Point::Zero();
  Point high = Point::Zero();

  bool operator()(const Point& x) const {
    const double slack = 1e-12 * (high - low).norm();
    return (x.array() >= low.array() - slack && x.array() <= high.array() + slack).all();
  }
};

/// Some elements with conductivities or a membrane of their own. What is left out stays as it is, and where
/// regions overlap the later one wins. A node has the membrane of the latest region that it touches.
struct Region {
  /// The elements that have this Material::region, and whose centres lie in the shape. Either may be left
  /// out.
  std::optional<int> tag = {};
  Shape shape = {};
  std::optional<Conductivity> intracellular = {};
  std::optional<Conductivity> extracellular = {};
  std::optional<AnyMembrane> membrane = {};
};

namespace detail {

inline std::string text_of(const Point& p) { return message('(', p.x(), ", ", p.y(), ", ", p.z(), ')'); }

inline std::string own_unit_of(const Mesh& mesh) {
  return message("the mesh's own unit, in which the mesh runs from ", text_of(mesh.bounds().min()), " to ",
                 text_of(mesh.bounds().max()));
}

inline bool is_in(const Region& region, const Mesh& mesh, GlobalIndex e) {
  return (!region.tag || *region.tag == mesh.material(e).region) &&
         (!region.shape || region.shape(centre_of(mesh, mesh.nodes(e))));
}

inline Tissue changed_by(const Region& region, Tissue tissue) {
  if (region.intracellular) tissue.intracellular = *region.intracellular;
  if (region.extracellular) tissue.extracellular = *region.extracellular;
  return tissue;
}

inline void check_regions(const Mesh& mesh, std::span<const Region> regions) {
  for (int r = 0; r < count(regions); ++r) {
    check_tissue(changed_by(regions[r], {}));
    GlobalIndex e = 0;
    while (e < mesh.element_count() && !is_in(regions[r], mesh, e)) ++e;
    if (e < mesh.element_count()) continue;
    fail("region ", r, " holds no element; check its tag, and give its shape in ", own_unit_of(mesh));
  }
}

/// For each of the ascending nodes: 0, or 1 + the region whose membrane it has.
inline std::vector<int> membranes_of(std::span<const GlobalIndex> nodes, const Mesh& mesh,
                                     std::span<const Region> regions) {
  std::vector<int> membrane_of(nodes.size(), 0);
  for (int r = 0; r < count(regions); ++r) {
    for (GlobalIndex e = 0; regions[r].membrane && e < mesh.element_count(); ++e) {
      if (!is_in(regions[r], mesh, e)) continue;
      for (const GlobalIndex node : mesh.nodes(e)) {
        const auto found = std::ranges::lower_bound(nodes, node);
        if (found != nodes.end() && *found == node) membrane_of[found - nodes.begin()] = 1 + r;
      }
    }
  }
  return membrane_of;
}

}  // namespace detail
}  // namespace septum
