#pragma once

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include <septum/fem/mesh.hpp>

namespace septum::detail {

inline int dimension_of(const Mesh& mesh, GlobalIndex e) { return topology(mesh.kind(e)).dimension; }

/// Whether each element is a link, as between the sheets of a bilayer: a line with both ends on surface
/// elements, which runs through no surface or volume element.
inline std::vector<bool> find_links(const Mesh& mesh) {
  std::vector<bool> on_surface(mesh.node_count(), false);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    if (dimension_of(mesh, e) != 2) continue;
    for (const GlobalIndex node : mesh.nodes(e)) on_surface[node] = true;
  }
  using Ends = std::pair<GlobalIndex, GlobalIndex>;
  const auto ends_of = [&](GlobalIndex e) -> Ends { return std::minmax(mesh.nodes(e)[0], mesh.nodes(e)[1]); };
  std::set<Ends> gaps;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    if (dimension_of(mesh, e) == 1 && on_surface[mesh.nodes(e)[0]] && on_surface[mesh.nodes(e)[1]])
      gaps.insert(ends_of(e));
  }
  for (GlobalIndex e = 0; e < mesh.element_count() && !gaps.empty(); ++e) {
    if (dimension_of(mesh, e) == 1) continue;
    for (const GlobalIndex a : mesh.nodes(e)) {
      for (const GlobalIndex b : mesh.nodes(e)) {
        if (a < b) gaps.erase({a, b});
      }
    }
  }
  std::vector<bool> links(mesh.element_count(), false);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e)
    links[e] = dimension_of(mesh, e) == 1 && gaps.contains(ends_of(e));
  return links;
}

}  // namespace septum::detail
