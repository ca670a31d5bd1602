#pragma once

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include <septum/detail/fem/mesh_share.hpp>

namespace septum::detail {

inline int dimension_of(const Mesh& mesh, GlobalIndex e) { return topology(mesh.kind(e)).dimension; }

/// Collective. Whether the mesh has both lines and surfaces, and so may have links.
inline bool may_have_links(const MeshShare& share) {
  std::array<double, 4> elements{};
  for (GlobalIndex e = 0; e < share.mesh().element_count(); ++e) ++elements[dimension_of(share.mesh(), e)];
  share.comm().sum(elements);
  return elements[1] > 0 && elements[2] > 0;
}

/// Collective. Takes those out of `gaps` whose two nodes an element on another rank has.
inline void drop_gaps_within_elements(const MeshShare& share,
                                      std::set<std::pair<GlobalIndex, GlobalIndex>>& gaps) {
  const Mesh& mesh = share.mesh();
  const std::vector<char> shared = share.shared_nodes();
  std::vector<MeshShare::Corners> pairs;
  pairs.reserve(gaps.size());
  for (const auto& [a, b] : gaps) pairs.push_back({a, b, -1, -1});
  const int lines = count(pairs);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    for (const GlobalIndex a : dimension_of(mesh, e) > 1 ? mesh.nodes(e) : std::span<const GlobalIndex>()) {
      for (const GlobalIndex b : mesh.nodes(e)) {
        if (a < b && shared[a] != 0 && shared[b] != 0) pairs.push_back({a, b, -1, -1});
      }
    }
  }
  std::vector<GlobalIndex> is_open(pairs.size(), 0);
  std::fill_n(is_open.begin(), lines, 1);
  share.spread_minimum(pairs, is_open);
  for (int k = 0; k < lines; ++k) {
    if (is_open[k] == 0) gaps.erase({pairs[k][0], pairs[k][1]});
  }
}

/// Collective. Whether each element is a link, as between the sheets of a bilayer: a line with both ends on
/// surface elements, which runs through no surface or volume element.
inline std::vector<bool> find_links(const MeshShare& share) {
  const Mesh& mesh = share.mesh();
  std::vector<bool> links(mesh.element_count(), false);
  if (!may_have_links(share)) return links;
  std::vector<char> on_surface(mesh.node_count(), 0);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    if (dimension_of(mesh, e) != 2) continue;
    for (const GlobalIndex node : mesh.nodes(e)) on_surface[node] = 1;
  }
  share.combine(on_surface, std::logical_or<>());
  using Ends = std::pair<GlobalIndex, GlobalIndex>;
  const auto ends_of = [&](GlobalIndex e) -> Ends { return std::minmax(mesh.nodes(e)[0], mesh.nodes(e)[1]); };
  std::set<Ends> gaps;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    if (dimension_of(mesh, e) == 1 && on_surface[mesh.nodes(e)[0]] != 0 && on_surface[mesh.nodes(e)[1]] != 0)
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
  if (!share.is_whole()) drop_gaps_within_elements(share, gaps);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e)
    links[e] = dimension_of(mesh, e) == 1 && gaps.contains(ends_of(e));
  return links;
}

}  // namespace septum::detail
