#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/members.hpp>
#include <septum/detail/core/sparse_rows.hpp>
#include <septum/detail/decomposition/graph_partition.hpp>
#include <septum/detail/decomposition/thresholds.hpp>

namespace septum::detail {

/// A weighted graph whose vertices stand for groups of an original graph's.
struct ClusterGraph {
  Graph graph;
  std::vector<int> sizes;

  static ClusterGraph of(Graph original) {
    original.weights.resize(original.targets.size(), 1);
    std::vector<int> ones(original.vertices(), 1);
    return {std::move(original), std::move(ones)};
  }

  [[nodiscard]] int vertices() const { return count(sizes); }

  /// Pairs the vertices along their heaviest edges, in the given order, until only `fewest` groups would
  /// remain. One that finds no partner may join a larger group. No group exceeds the size `largest`.
  [[nodiscard]] Grouping pair_up(std::span<const int> order, int largest, int fewest) const {
    Grouping pairs{std::vector<int>(vertices(), -1), 0};
    std::vector<int>& group = pairs.group_of;
    std::vector<int> sums;
    int lonely = -1;  // a group without neighbours, which others of its kind may join
    int unplaced = vertices();
    for (const int v : order) {
      if (group[v] >= 0) continue;
      const bool may_merge = pairs.groups + unplaced-- > fewest;
      const auto fits = [&](int size) { return may_merge && size + sizes[v] <= largest; };
      const int partner = heaviest(v, [&](int w) { return group[w] < 0 && fits(sizes[w]); });
      if (partner < 0) {
        const int host = heaviest(
            v, [&](int w) { return group[w] >= 0 && fits(sums[group[w]]) && 2 * sizes[v] < sums[group[w]]; });
        if (host >= 0) group[v] = group[host];
        if (graph.neighbours(v).empty() && lonely >= 0 && fits(sums[lonely])) group[v] = lonely;
      }
      if (group[v] < 0) {
        group[v] = pairs.groups++;
        sums.push_back(0);
      }
      if (graph.neighbours(v).empty()) lonely = group[v];
      sums[group[v]] += sizes[v];
      if (partner < 0) continue;
      group[partner] = group[v];
      sums[group[v]] += sizes[partner];
      --unplaced;
    }
    return pairs;
  }

  [[nodiscard]] ClusterGraph contracted(const Grouping& groups, const Team& team, ColumnOrder order) const {
    const Members members(groups.group_of, groups.groups);
    std::vector<int> sums(groups.groups, 0);
    const auto fill = [&](int from, RowSum<double>& row) {
      for (const int v : members[from]) {
        sums[from] += sizes[v];
        for (int k = graph.offsets[v]; k < graph.offsets[v + 1]; ++k) {
          if (const int to = groups.group_of[graph.targets[k]]; to != from) row.add(to, graph.weights[k]);
        }
      }
    };
    CsrMatrix<double> merged = from_summed_rows<double>(team, groups.groups, groups.groups, fill, order);
    return {
        {std::move(merged.offsets), std::move(merged.columns), {merged.values.begin(), merged.values.end()}},
        std::move(sums)};
  }

 private:
  /// The allowed neighbour with the heaviest edge for its size, or -1.
  [[nodiscard]] int heaviest(int v, const auto& allowed) const {
    int best = -1;
    double best_weight = 0;
    for (int k = graph.offsets[v]; k < graph.offsets[v + 1]; ++k) {
      const int w = graph.targets[k];
      if (!allowed(w)) continue;
      const double weight = static_cast<double>(graph.weights[k]) / (sizes[v] + sizes[w]);
      if (weight <= best_weight) continue;
      best = w;
      best_weight = weight;
    }
    return best;
  }
};

/// Cuts a weighted graph into many small, compact parts, by pairing vertices along their heaviest edges, then
/// the pairs, and so on. For thousands of parts this is several times faster than METIS, and on a grid it
/// finds the boxes. The number of parts is met within a factor of about 1.5.
class Aggregation {
 public:
  Aggregation(Graph graph, int parts, const Team& team = {}) : part_(sequence(graph.vertices())) {
    const int largest = 2 * (graph.vertices() / parts + 1);
    ClusterGraph level = ClusterGraph::of(std::move(graph));
    while (level.vertices() > aggregation_overshoot * parts) {
      const Grouping pairs = level.pair_up(sequence(level.vertices()), largest, 0);
      if (pairs.groups > stalled_aggregation * level.vertices()) break;
      for (int& part : part_) part = pairs.group_of[part];
      level = level.contracted(pairs, team, ColumnOrder::ascending);
    }
  }

  [[nodiscard]] const std::vector<int>& parts() const { return part_; }

 private:
  std::vector<int> part_;
};

}  // namespace septum::detail
