#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <septum/detail/decomposition/multilevel_partition.hpp>
#include <septum/detail/splitting/node_couplings.hpp>

namespace septum::detail {

/// Cuts the own nodes of a graph into parts, across weak couplings where it can.
///
/// A node is dominated by a neighbour that has all its neighbours, as the midpoint of an edge is by the two
/// ends. Only the other nodes, the corners of the elements, are partitioned. A dominated node takes the
/// lowest part of the corners that dominate it, so that interfaces follow the faces of elements of any order.
class NodePartition {
 public:
  NodePartition(const NodeCouplings& graph, int parts, const Team& team)
      : graph_(graph), part_(graph.own_nodes(), 0), corner_(graph.own_nodes()) {
    team.for_chunks(count(part_), [&](int first, int last) {
      for (int node = first; node < last; ++node) {
        const auto dominates_it = [&](int other) { return dominates(other, node); };
        corner_[node] =
            graph.is_hub(node) || std::ranges::any_of(graph.neighbours(node), dominates_it) ? -1 : 0;
      }
    });
    for (int& corner : corner_) corner = corner < 0 ? -1 : corners_++;
    if (corners_ == 0) return;
    const std::vector<int> of_corner = in_order_of_first_use(cut_corners(parts, team));
    const int last_part = std::ranges::max(of_corner);
    team.for_chunks(count(part_), [&](int first, int last) {
      for (int node = first; node < last; ++node) {
        int lowest = corner_[node] >= 0 ? of_corner[corner_[node]] : graph.is_hub(node) ? 0 : last_part;
        for (const int other : corner_[node] < 0 ? graph.neighbours(node) : std::span<const int>()) {
          if (dominates(other, node) && corner_[other] >= 0)
            lowest = std::min(lowest, of_corner[corner_[other]]);
        }
        part_[node] = lowest;
      }
    });
  }

  /// Of each own node, from 0.
  [[nodiscard]] const std::vector<int>& parts() const { return part_; }

 private:
  /// Of two nodes with the same neighbours, the first dominates.
  [[nodiscard]] bool dominates(int other, int node) const {
    if (other >= graph_.own_nodes()) return false;
    const auto large = graph_.neighbours(other);
    const auto small = graph_.neighbours(node);
    return (large.size() > small.size() || (large.size() == small.size() && other < node)) &&
           !graph_.is_hub(other) && std::ranges::includes(large, small);
  }

  /// Boxes have smaller interfaces and half the classes of METIS's parts, whatever the couplings.
  [[nodiscard]] std::vector<int> cut_corners(int parts, const Team& team) const {
    Graph graph = corner_graph();
    if (!graph_.is_grid()) return partition_quickly(graph, parts, team);
    graph.weights.clear();
    return Aggregation(std::move(graph), static_cast<int>(boxes_per_part * parts), team).parts();
  }

  /// From the upper triangle, so that it is symmetric whatever is stored.
  [[nodiscard]] Graph corner_graph() const {
    const CsrMatrix<float>& strengths = graph_.strengths();
    const auto costs = CsrMatrix<float>::from_entries(corners_, corners_, [&](auto&& visit) {
      strengths.for_each([&](int i, int j, float strength) {
        if (j <= i || j >= strengths.rows || corner_[i] < 0 || corner_[j] < 0) return;
        const auto cost = static_cast<float>(
            1 + std::floor(cut_cost_of_strength * std::sqrt(strength * strengths.at(j, i))));
        visit(corner_[i], corner_[j], cost);
        visit(corner_[j], corner_[i], cost);
      });
    });
    return weighted_graph(costs);
  }

  /// Neighbours in memory then follow each other, which the caches like.
  static std::vector<int> in_order_of_first_use(std::vector<int> parts) {
    std::vector<int> number(std::ranges::max(parts) + 1, -1);
    int next = 0;
    for (int& part : parts) part = number[part] < 0 ? number[part] = next++ : number[part];
    return parts;
  }

  const NodeCouplings& graph_;
  std::vector<int> part_;
  std::vector<int> corner_;  // each node's number among the corners, or -1
  int corners_ = 0;
};

}  // namespace septum::detail
