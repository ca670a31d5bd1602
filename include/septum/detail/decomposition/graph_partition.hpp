#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/core/disjoint_sets.hpp>
#include <septum/detail/core/fail.hpp>
#include <septum/detail/core/metis_mutex.hpp>
#include <septum/detail/decomposition/thresholds.hpp>

#if SEPTUM_HAS_METIS
#include <metis.h>
#endif

namespace septum::detail {

/// An undirected graph without loops, in compressed rows.
struct Graph {
  std::vector<int> offsets = {0};
  std::vector<int> targets;
  /// The cost of cutting each edge; empty if all cost the same.
  std::vector<int> weights = {};

  [[nodiscard]] int vertices() const { return count(offsets) - 1; }
  [[nodiscard]] std::span<const int> neighbours(int v) const {
    return std::span(targets).subspan(offsets[v], offsets[v + 1] - offsets[v]);
  }
};

/// From a symmetric matrix of whole numbers without a diagonal.
inline Graph weighted_graph(const CsrMatrix<float>& costs) {
  Graph graph{costs.offsets, costs.columns};
  // METIS adds the weights in 32 bits.
  if (as_eigen(const_view(costs.values)).cast<double>().sum() < std::numeric_limits<int>::max() / 2.0) {
    for (const float cost : costs.values) graph.weights.push_back(std::max(1, static_cast<int>(cost)));
  }
  return graph;
}

/// Whether a row is far longer than a mesh would make it, as that of a constraint on the mean or of a well
/// is. Whatever spreads along the graph must stop there, or it would reach everywhere at once.
inline bool is_dense_row(GlobalIndex entries, GlobalIndex order) {
  return entries > min_dense_row && entries * entries > dense_row_factor * dense_row_factor * order;
}

/// Recursive bisection along breadth-first orders. Its parts are balanced and never empty, but their
/// interfaces are larger than METIS's.
class Bisection {
 public:
  Bisection(const Graph& graph, int parts)
      : graph_(graph), part_(graph.vertices(), 0), visit_(graph.vertices(), 0) {
    std::vector<int> all = sequence(graph.vertices());
    split(all, 0, parts);
  }

  [[nodiscard]] const std::vector<int>& parts() const { return part_; }

 private:
  /// Divides `members`, which are all in part `first`, among `parts` parts from `first` on.
  void split(std::span<int> members, int first, int parts) {  // NOLINT(misc-no-recursion): log2(parts) deep
    if (parts <= 1) return;
    // A search ends far from its start, so the second one runs along the long axis.
    order_breadth_first(members);
    std::ranges::reverse(members);
    order_breadth_first(members);
    const int near_parts = parts / 2;
    const std::size_t near = members.size() * near_parts / parts;
    for (const int v : members.subspan(near)) part_[v] = first + near_parts;
    split(members.first(near), first, near_parts);
    split(members.subspan(near), first + near_parts, parts - near_parts);
  }

  void order_breadth_first(std::span<int> members) {
    ++search_;
    std::vector<int> order;
    const auto reach = [&](int v) {
      if (part_[v] == part_[members.front()] && std::exchange(visit_[v], search_) != search_)
        order.push_back(v);
    };
    std::size_t next = 0;
    for (const int seed : members) {
      reach(seed);
      while (next < order.size()) std::ranges::for_each(graph_.neighbours(order[next++]), reach);
    }
    std::ranges::copy(order, members.begin());
  }

  const Graph& graph_;
  std::vector<int> part_;
  std::vector<int> visit_;  // the last search that reached each vertex
  int search_ = 0;
};

#if SEPTUM_HAS_METIS
inline std::vector<int> partition_with_metis(const Graph& graph, int parts) {
  std::vector<idx_t> offsets(graph.offsets.begin(), graph.offsets.end());
  std::vector<idx_t> targets(graph.targets.begin(), graph.targets.end());
  std::vector<idx_t> weights(graph.weights.begin(), graph.weights.end());
  std::vector<idx_t> part(graph.vertices());
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  idx_t vertices = graph.vertices();
  idx_t wanted = parts;
  idx_t constraints = 1;
  idx_t cut = 0;
  const std::scoped_lock lock(metis_mutex());
  const int status = METIS_PartGraphKway(&vertices, &constraints, offsets.data(), targets.data(), nullptr,
                                         nullptr, weights.empty() ? nullptr : weights.data(), &wanted,
                                         nullptr, nullptr, options.data(), &cut, part.data());
  if (status != METIS_OK) fail<Error>("METIS failed with status ", status, "; give a partition of your own");
  return {part.begin(), part.end()};
}
#endif

/// The part of each vertex. There are min(parts, vertices) parts, and none is empty.
inline std::vector<int> partition_graph(const Graph& graph, int parts) {
  parts = std::min(parts, graph.vertices());
#if SEPTUM_HAS_METIS
  // METIS divides by zero for one part.
  if (parts > 1 && graph.vertices() / parts >= min_metis_part && !graph.targets.empty()) {
    std::vector<int> part = partition_with_metis(graph, parts);
    std::vector<int> sizes(parts, 0);
    for (const int p : part) ++sizes[p];
    if (std::ranges::count(sizes, 0) == 0) return part;
  }
#endif
  return Bisection(graph, parts).parts();
}

}  // namespace septum::detail
