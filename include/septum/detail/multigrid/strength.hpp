#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <septum/detail/multigrid/grid.hpp>
#include <septum/detail/multigrid/thresholds.hpp>

namespace septum::detail {

/// How strongly the nodes of a grid are coupled, by a symmetric measure. Each ghost counts as a node, after
/// the owned ones.
///
/// For one unknown a node and a smooth mode v, it is -conj(v_i) a_ij v_j: the energy that the edge has when
/// the error is not smooth along it. An entry of the wrong sign is thus weak. For several unknowns it is the
/// norm of the block, scaled to a unit diagonal.
template <ScalarType Scalar>
class Strength {
 public:
  /// Collective.
  Strength(const Grid<Scalar>& grid, bool is_scalar)
      : grid_(grid), is_scalar_(is_scalar), largest_(grid.nodes.groups), is_dominated_(grid.nodes.groups) {
    if (is_scalar) {
      mode_ = grid.patch.fetch(const_view(grid.modes.col(0)));
    } else {
      find_block_norms();
    }
    grid.team().for_chunks(nodes(), [&](int first, int last) {
      for (int node = first; node < last; ++node) {
        double sum = 0;
        double largest = 0;
        for_neighbours(node, [&](int /*other*/, double strength) {
          sum += std::max(strength, 0.0);
          largest = std::max(largest, strength);
        });
        largest_[node] = largest;
        const double own = is_scalar ? grid.diagonal[node] * abs2(mode_[node]) : 1;
        is_dominated_[node] = static_cast<char>(own == 0 || sum <= max_dominated_share * own);
      }
    });
  }

  [[nodiscard]] int nodes() const { return count(largest_); }
  [[nodiscard]] bool is_scalar() const { return is_scalar_; }
  [[nodiscard]] double largest(int node) const { return largest_[node]; }

  /// Whether its diagonal outweighs its couplings, so that smoothing is all it needs.
  [[nodiscard]] bool is_dominated(int node) const { return is_dominated_[node] != 0; }

  [[nodiscard]] bool is_hub(int node) const {
    return is_scalar_ ? grid_.patch.is_dense_row(node)
                      : is_dense_row(count(block_norms_.columns_of(node)), nodes());
  }

  /// Whether both ends of a coupling feel it.
  [[nodiscard]] bool is_strong(int node, int other, double strength) const {
    return strength >
           (is_scalar_ ? strong_share : strong_share_of_blocks) * std::max(largest_[node], largest_[other]);
  }

  /// For a scalar problem.
  [[nodiscard]] double of_entry(int i, int j, Scalar value) const {
    using Wide = DoublePrecision<Scalar>;
    return -std::real(Wide(conj(mode_[i])) * Wide(value) * Wide(mode_[j]));
  }

  /// Calls visit(other, strength).
  void for_neighbours(int node, const auto& visit) const {
    if (!is_scalar_)
      return block_norms_.for_row(node, [&](int j, float square) { visit(j, std::sqrt(square)); });
    grid_.rows().for_row(node, [&](int j, Scalar value) {
      if (j != node) visit(j, of_entry(node, j, value));
    });
  }

 private:
  void find_block_norms() {
    const Members rows_of(grid_.nodes.group_of, nodes());
    std::vector<int> node_of = grid_.nodes.group_of;
    for (int ghost = 0; count(node_of) < grid_.patch.size(); ++ghost) node_of.push_back(nodes() + ghost);
    std::vector<double> unit = grid_.diagonal;
    for (double& entry : unit) entry = entry > 0 ? 1 / std::sqrt(entry) : 0;
    const auto fill = [&](int node, RowSum<float>& row) {
      for (const int i : rows_of[node]) {
        grid_.rows().for_row(i, [&](int j, Scalar value) {
          if (node_of[j] != node)
            row.add(node_of[j], abs2(static_cast<float>(std::abs(value) * unit[i] * unit[j])));
        });
      }
    };
    block_norms_ = from_summed_rows<float>(grid_.team(), nodes(), nodes() + grid_.patch.size() - grid_.size(),
                                           fill, ColumnOrder::any);
  }

  const Grid<Scalar>& grid_;
  bool is_scalar_;
  std::vector<Scalar> mode_;      // on all known unknowns
  CsrMatrix<float> block_norms_;  // squared
  std::vector<double> largest_;
  std::vector<char> is_dominated_;
};

/// Groups a rank's nodes by the greedy method of Vanek, Mandel and Brezina (1996). A node whose strong
/// neighbours are all free forms an aggregate with them, and the others then join the one that pulls most.
/// A hub stays alone, and a dominated node gets the group -1.
template <ScalarType Scalar>
Grouping aggregate(const Strength<Scalar>& strength, const Team& team) {
  constexpr int free = -2;
  const int nodes = strength.nodes();
  Grouping aggregates{std::vector<int>(nodes, free), 0};
  std::vector<int>& group = aggregates.group_of;
  for (int node = 0; node < nodes; ++node) {
    if (strength.is_dominated(node)) group[node] = -1;
    if (group[node] == free && strength.is_hub(node)) group[node] = aggregates.groups++;
  }
  const int first_regular = aggregates.groups;
  const auto is_taken = [&](int node) { return group[node] >= first_regular; };

  std::vector<int> neighbours;
  for (int node = 0; node < nodes; ++node) {
    if (group[node] != free) continue;
    bool all_free = true;
    neighbours.clear();
    strength.for_neighbours(node, [&](int other, double value) {
      if (!all_free || other >= nodes || !strength.is_strong(node, other, value)) return;
      all_free = !is_taken(other);
      if (group[other] == free) neighbours.push_back(other);
    });
    if (!all_free || neighbours.empty()) continue;
    for (const int other : neighbours) group[other] = aggregates.groups;
    group[node] = aggregates.groups++;
  }

  std::vector<int> joined = group;
  team.for_chunks(nodes, [&](int first, int last) {
    for (int node = first; node < last; ++node) {
      if (group[node] != free) continue;
      double strongest = 0;
      strength.for_neighbours(node, [&](int other, double value) {
        if (other >= nodes || !is_taken(other) || value <= strongest) return;
        strongest = value;
        if (value > strong_share * strength.largest(node) || strength.is_strong(node, other, value))
          joined[node] = group[other];
      });
    }
  });
  for (int& own : joined) own = own == free ? aggregates.groups++ : own;
  group = std::move(joined);
  return aggregates;
}

}  // namespace septum::detail
