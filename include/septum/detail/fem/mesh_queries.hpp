#pragma once

#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/disjoint_sets.hpp>
#include <septum/fem/mesh.hpp>

namespace septum::detail {

/// The mean of some nodes.
inline Point centre_of(const Mesh& mesh, std::span<const GlobalIndex> nodes) {
  Point sum = Point::Zero();
  for (const GlobalIndex node : nodes) sum += mesh.points()[node];
  return sum / static_cast<double>(nodes.size());
}

/// Nodal fields have one value for each node, used or not.
inline void check_field(const Mesh& mesh, std::span<const double> values) {
  if (std::ssize(values) != mesh.node_count()) {
    fail("a field has ", values.size(), " values, but the mesh has ", mesh.node_count(), " nodes");
  }
}

/// The connected pieces of a mesh. Elements are connected when they share a node.
struct MeshComponents {
  /// The piece of each node; -1 if no element uses it.
  std::vector<int> of_node;
  /// The number of nodes in each piece.
  std::vector<GlobalIndex> sizes;

  explicit MeshComponents(const Mesh& mesh) {
    if (!std::in_range<int>(mesh.node_count())) fail("a mesh on one rank may have at most 2^31 - 1 nodes");
    const int nodes = count(mesh.points());
    DisjointSets sets(nodes);
    std::vector<bool> used(nodes, false);
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      for (const GlobalIndex node : mesh.nodes(e)) {
        sets.join(static_cast<int>(node), static_cast<int>(mesh.nodes(e)[0]));
        used[node] = true;
      }
    }
    const Grouping grouping = sets.grouping();
    std::vector<int> of_group(grouping.groups, -1);
    for (int node = 0; node < nodes; ++node) {
      int& piece = of_group[grouping.group_of[node]];
      if (used[node] && piece < 0) {
        piece = count(sizes);
        sizes.push_back(0);
      }
      if (used[node]) ++sizes[piece];
      of_node.push_back(piece);
    }
  }
};

}  // namespace septum::detail
