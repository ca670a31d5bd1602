#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/members.hpp>
#include <septum/detail/core/sparse_rows.hpp>
#include <septum/detail/decomposition/distributed_matrix.hpp>
#include <septum/detail/decomposition/graph_partition.hpp>
#include <septum/detail/splitting/thresholds.hpp>

namespace septum::detail {

/// The entries of one row of a weighted graph, in any order. Repeats add up.
using WeightedRow = std::vector<std::pair<int, float>>;

/// The matrix whose row i is what fill(i, row) appends. The rows are made on the threads.
inline CsrMatrix<float> from_rows(const Team& team, int rows, int cols, FunctionRef<int, WeightedRow&> fill) {
  struct alignas(64) Scratch {
    WeightedRow row;
  };
  std::vector<Scratch> scratch(team.size());
  return from_appended_rows<float>(team, rows, cols, [&](int i, CsrMatrix<float>& piece, int thread) {
    WeightedRow& row = scratch[thread].row;
    row.clear();
    fill(i, row);
    if (!std::is_sorted(row.begin(), row.end())) std::sort(row.begin(), row.end());
    for (const auto& [j, value] : row) {
      if (count(piece.columns) > piece.offsets.back() && piece.columns.back() == j) {
        piece.values.back() += value;
      } else {
        piece.columns.push_back(j);
        piece.values.push_back(value);
      }
    }
  });
}

/// One term of a matrix as a graph of nodes. The nodes of its own rows come first, and each ghost follows as
/// a node of its own.
class NodeCouplings {
 public:
  template <ScalarType Scalar>
  NodeCouplings(const DistributedMatrix<Scalar>& a, int k) : node_of_(a.matrix(k).rows) {
    std::vector<GlobalIndex> names(a.term_rows(k));
    for (int i = 0; i < count(names); ++i) names[i] = a.fields().node_of(a.index(k, i));
    const int own = number_consecutively(names);
    for (int i = 0; i < count(node_of_); ++i)
      node_of_[i] = i < count(names) ? static_cast<int>(names[i]) : own + i - count(names);
    const int all = own + count(node_of_) - count(names);
    rows_ = Members(node_of_, all);
    std::vector<int> field_of(node_of_.size());
    for (int i = 0; i < count(field_of); ++i) field_of[i] = a.fields().field_of(a.index(k, i));
    strengths_ = from_rows(a.team(), own, all, [&](int node, WeightedRow& row) {
      for (const int i : rows_of(node)) {
        const double unit = a.diagonal(k)[i] > 0 ? 1 / (a.diagonal(k)[i] * count(rows_of(node))) : 0;
        a.matrix(k).for_row(i, [&](int j, Scalar value) {
          const bool is_wrong = std::real(value) > 0 && j != i && field_of[j] == field_of[i];
          if (row.empty() || row.back().first != node_of_[j]) row.emplace_back(node_of_[j], 0);
          row.back().second +=
              static_cast<float>(std::min(std::abs(value) * unit, 1.0) * (is_wrong ? wrong_sign_weight : 1));
        });
      }
    });
  }

  [[nodiscard]] int own_nodes() const { return strengths_.rows; }
  [[nodiscard]] int all_nodes() const { return strengths_.cols; }
  [[nodiscard]] int own_rows() const { return rows_.before(own_nodes()); }
  [[nodiscard]] int node_of(int row) const { return node_of_[row]; }
  [[nodiscard]] std::span<const int> rows_of(int node) const { return rows_[node]; }

  /// |a_ij| / a_ii between the nodes, or more for the wrong sign, for the stored entries of the own rows.
  [[nodiscard]] const CsrMatrix<float>& strengths() const { return strengths_; }
  /// Ascending, with the node itself.
  [[nodiscard]] std::span<const int> neighbours(int node) const { return strengths_.columns_of(node); }

  /// Whether it has far more neighbours than a mesh would give it, as a well or a rigid link has.
  [[nodiscard]] bool is_hub(int node) const { return is_dense_row(count(neighbours(node)), own_nodes()); }

  /// Whether most nodes have the five-point or seven-point stencil of a grid in lexicographic order.
  [[nodiscard]] bool is_grid() const {
    const auto follows = [](int one, int before) { return one == before + 1; };
    int alike = 0;
    for (int node = 1; node < own_nodes(); ++node) {
      const auto stencil = neighbours(node);
      alike += count(stencil) <= max_grid_stencil && std::ranges::binary_search(stencil, node - 1) &&
                       std::ranges::equal(stencil, neighbours(node - 1), follows)
                   ? 1
                   : 0;
    }
    return 2 * alike > own_nodes();
  }

  /// The own nodes that are coupled to another rank's.
  [[nodiscard]] int border_nodes() const {
    int border = 0;
    for (int node = 0; node < own_nodes(); ++node)
      border += !neighbours(node).empty() && neighbours(node).back() >= own_nodes() ? 1 : 0;
    return border;
  }

  /// The most nodes at one distance from a node at the rim, hubs apart. Each such level set separates the
  /// graph, so this measures its cross-section.
  [[nodiscard]] int widest_level() const {
    std::vector<int> order = sequence(own_nodes());
    search(order);
    // A search ends at the rim.
    std::ranges::reverse(order);
    return search(order);
  }

 private:
  /// Puts the nodes in breadth-first order, each component from its first, and returns the widest level.
  int search(std::vector<int>& order) const {
    const std::vector<int> seeds = std::exchange(order, {});
    std::vector<char> seen(all_nodes(), 1);
    for (const int node : seeds) seen[node] = static_cast<char>(is_hub(node));
    const auto reach = [&](int node) {
      if (std::exchange(seen[node], 1) == 0) order.push_back(node);
    };
    int widest = 0;
    int next = 0;
    for (const int seed : seeds) {
      for (reach(seed); next < count(order);) {
        const int end = count(order);
        widest = std::max(widest, end - next);
        while (next < end) std::ranges::for_each(neighbours(order[next++]), reach);
      }
    }
    return widest;
  }

  std::vector<int> node_of_;
  Members rows_;  // of each node
  CsrMatrix<float> strengths_;
};

/// What the graph of an assembled matrix says of the methods that can work on it.
struct GraphShape {
  /// Of this rank's rows.
  NodeCouplings graph;
  int width;
  /// Whether, on some rank, no small set of nodes separates the graph, as in a network with hubs.
  bool is_expander;
  /// Whether most nodes of some rank are coupled to other ranks.
  bool is_scattered;

  /// Collective.
  template <ScalarType Scalar>
  explicit GraphShape(const DistributedMatrix<Scalar>& a)
      : graph(a, 0),
        width(graph.widest_level()),
        is_expander(exceeds(a.comm(), width, max_level_share)),
        is_scattered(exceeds(a.comm(), graph.border_nodes(), max_border_share)) {}

  /// About how many blocks a Cholesky factor has for each node, at least.
  [[nodiscard]] double dissection_fill() const {
    return dissection_entries * abs2(static_cast<double>(width)) / std::max(graph.own_nodes(), 1);
  }

 private:
  [[nodiscard]] bool exceeds(const Comm& comm, int nodes, double share) const {
    return on_any_rank(comm, graph.own_nodes() >= min_telling_nodes && nodes > share * graph.own_nodes());
  }
};

}  // namespace septum::detail
