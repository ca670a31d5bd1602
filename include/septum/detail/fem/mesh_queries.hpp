#pragma once

#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/disjoint_sets.hpp>
#include <septum/detail/decomposition/components.hpp>
#include <septum/detail/fem/mesh_share.hpp>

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

  /// Collective. Pieces are numbered in the order of their first nodes.
  explicit MeshComponents(const MeshShare& share) {
    const Mesh& mesh = share.mesh();
    if (!std::in_range<int>(mesh.node_count())) fail("a mesh on one rank may have at most 2^31 - 1 nodes");
    const int nodes = count(mesh.points());
    DisjointSets sets(nodes);
    std::vector<char> used(nodes, 0);
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      for (const GlobalIndex node : mesh.nodes(e)) {
        sets.join(static_cast<int>(node), static_cast<int>(mesh.nodes(e)[0]));
        used[node] = 1;
      }
    }
    share.combine(used, std::logical_or<>());
    const std::vector<GlobalIndex> lowest = lowest_numbers(share, sets.grouping());
    std::vector<GlobalIndex> names;
    for (int node = 0; node < nodes; ++node) {
      if (used[node] != 0 && share.owns(node) && lowest[node] == share.number(node))
        names.push_back(lowest[node]);
    }
    names = distinct_indices({all_gather(share.comm(), names)});
    std::vector<double> members(names.size());
    for (int node = 0; node < nodes; ++node) {
      const auto piece = static_cast<int>(std::ranges::lower_bound(names, lowest[node]) - names.begin());
      of_node.push_back(used[node] != 0 ? piece : -1);
      if (used[node] != 0 && share.owns(node)) ++members[piece];
    }
    share.comm().sum(members);
    for (const double size : members) sizes.push_back(static_cast<GlobalIndex>(size));
  }

 private:
  /// For each node, the lowest number in its piece, given the pieces of this rank's own elements.
  static std::vector<GlobalIndex> lowest_numbers(const MeshShare& share, const Grouping& pieces) {
    std::vector<GlobalIndex> lowest(pieces.group_of.size());
    if (share.is_whole()) {
      std::vector<GlobalIndex> of_piece(pieces.groups);
      for (int node = count(lowest) - 1; node >= 0; --node) of_piece[pieces.group_of[node]] = node;
      for (int node = 0; node < count(lowest); ++node) lowest[node] = of_piece[pieces.group_of[node]];
      return lowest;
    }
    const Restriction& nodes = share.restriction();
    std::vector<GlobalIndex> owned(nodes.halo().owned().begin(), nodes.halo().owned().end());
    Components(nodes, [&](int) -> const Grouping& { return pieces; }).spread_minimum(owned);
    auto local = nodes.make_local<GlobalIndex>();
    nodes.distribute(const_view(owned), local);
    std::ranges::copy(local[0], lowest.begin());
    return lowest;
  }
};

}  // namespace septum::detail
