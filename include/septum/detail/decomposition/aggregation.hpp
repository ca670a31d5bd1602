#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/decomposition/graph_partition.hpp>
#include <septum/detail/decomposition/thresholds.hpp>

namespace septum::detail {

/// Cuts a weighted graph into many small, compact parts, by pairing vertices along their heaviest edges, then
/// the pairs, and so on. For thousands of parts this is several times faster than METIS, and on a grid it
/// finds the boxes. The number of parts is met within a factor of about 1.5.
class Aggregation {
 public:
  Aggregation(Graph graph, int parts)
      : graph_(std::move(graph)), part_(graph_.vertices()), sizes_(part_.size(), 1) {
    std::iota(part_.begin(), part_.end(), 0);
    graph_.weights.resize(graph_.targets.size(), 1);
    const int largest = 2 * (graph_.vertices() / parts + 1);
    while (graph_.vertices() > aggregation_overshoot * parts) {
      const Grouping pairs = pair_up(largest);
      if (pairs.groups > stalled_aggregation * graph_.vertices()) break;
      for (int& part : part_) part = pairs.group_of[part];
      contract(pairs);
    }
  }

  [[nodiscard]] const std::vector<int>& parts() const { return part_; }

 private:
  [[nodiscard]] Grouping pair_up(int largest) {
    Grouping pairs{std::vector<int>(graph_.vertices(), -1), 0};
    std::vector<int>& group = pairs.group_of;
    std::vector<int> sizes;
    int lonely = -1;  // a group without neighbours, which others of its kind may join
    for (int v = 0; v < graph_.vertices(); ++v) {
      if (group[v] >= 0) continue;
      const auto fits = [&](int size) { return size + sizes_[v] <= largest; };
      const int partner = heaviest(v, [&](int w) { return group[w] < 0 && fits(sizes_[w]); });
      if (partner < 0) {
        const int host = heaviest(v, [&](int w) {
          return group[w] >= 0 && fits(sizes[group[w]]) && 2 * sizes_[v] < sizes[group[w]];
        });
        if (host >= 0) group[v] = group[host];
        if (graph_.neighbours(v).empty() && lonely >= 0 && fits(sizes[lonely])) group[v] = lonely;
      }
      if (group[v] < 0) {
        group[v] = pairs.groups++;
        sizes.push_back(0);
      }
      if (graph_.neighbours(v).empty()) lonely = group[v];
      sizes[group[v]] += sizes_[v];
      if (partner < 0) continue;
      group[partner] = group[v];
      sizes[group[v]] += sizes_[partner];
    }
    sizes_ = std::move(sizes);
    return pairs;
  }

  /// The allowed neighbour with the heaviest edge for its size, or -1.
  template <class Allowed>
  [[nodiscard]] int heaviest(int v, const Allowed& allowed) const {
    int best = -1;
    double best_weight = 0;
    for (int k = graph_.offsets[v]; k < graph_.offsets[v + 1]; ++k) {
      const int w = graph_.targets[k];
      const double weight = static_cast<double>(graph_.weights[k]) / (sizes_[v] + sizes_[w]);
      if (weight <= best_weight || !allowed(w)) continue;
      best = w;
      best_weight = weight;
    }
    return best;
  }

  void contract(const Grouping& pairs) {
    const auto merged = CsrMatrix<double>::from_entries(pairs.groups, pairs.groups, [&](auto&& visit) {
      for (int v = 0; v < graph_.vertices(); ++v) {
        for (int k = graph_.offsets[v]; k < graph_.offsets[v + 1]; ++k) {
          const int from = pairs.group_of[v];
          if (const int to = pairs.group_of[graph_.targets[k]]; to != from)
            visit(from, to, graph_.weights[k]);
        }
      }
    });
    graph_ = {merged.offsets, merged.columns, {merged.values.begin(), merged.values.end()}};
  }

  Graph graph_;
  std::vector<int> part_;
  std::vector<int> sizes_;  // of the present graph's vertices
};

}  // namespace septum::detail
