#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/multigrid/grid.hpp>
#include <septum/detail/multigrid/thresholds.hpp>

namespace septum::detail {

/// The modes of a grid, cut into aggregates and factorized there: modes = Q R. The columns of Q are the
/// coarse unknowns, orthonormal with the grid's scale for weights, and R holds the modes of the coarser grid.
template <ScalarType Scalar>
class TentativeBasis {
 public:
  TentativeBasis(const Grid<Scalar>& grid, const Grouping& aggregates)
      : grid_(grid),
        aggregate_of_(grid.size()),
        first_(aggregates.groups + 1, 0),
        q_(grid.size(), grid.modes.cols()),
        r_(DenseMatrix<Scalar>::Zero(aggregates.groups * grid.modes.cols(), grid.modes.cols())) {
    for (int i = 0; i < grid.size(); ++i)
      aggregate_of_[i] = grid.diagonal[i] > 0 ? aggregates.group_of[grid.nodes.group_of[i]] : -1;
    rows_of_ = Members(aggregate_of_, aggregates.groups);
    grid.team().for_ranges(aggregates.groups, aggregates_per_task, [&](int first, int last) {
      for (int k = first; k < last; ++k) {
        first_[k + 1] = factorize(k);
        if (first_[k + 1] > 1 && grid.is_definite) decouple(k, first_[k + 1]);
      }
    });
    widest_ = std::ranges::max(first_);
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
  }

  [[nodiscard]] int size() const { return first_.back(); }
  /// The most unknowns that an aggregate has.
  [[nodiscard]] int widest() const { return widest_; }

  /// Q
  [[nodiscard]] CsrMatrix<Scalar> matrix() const {
    return from_appended_rows<Scalar>(grid_.team(), grid_.size(), size(),
                                      [&](int i, CsrMatrix<Scalar>& piece, int) {
                                        const int k = aggregate_of_[i];
                                        for (int c = 0; k >= 0 && c < first_[k + 1] - first_[k]; ++c) {
                                          if (q_(i, c) == Scalar(0)) continue;
                                          piece.columns.push_back(first_[k] + c);
                                          piece.values.push_back(q_(i, c));
                                        }
                                      });
  }

  /// Collective. The grid whose unknowns these are, given its matrix.
  [[nodiscard]] Grid<Scalar> coarse_grid(Patch<Scalar> patch) const {
    Grouping nodes{std::vector<int>(size()), 0};
    DenseMatrix<Scalar> modes(size(), r_.cols());
    std::vector<int> component(size());
    for (int k = 0; k < rows_of_.groups(); ++k) {
      for (int c = first_[k]; c < first_[k + 1]; ++c) {
        nodes.group_of[c] = nodes.groups;
        modes.row(c) = r_.row(k * r_.cols() + c - first_[k]);
        component[c] = grid_.component[rows_of_[k].front()];
      }
      if (first_[k + 1] > first_[k]) ++nodes.groups;
    }
    return {std::move(patch),
            std::move(nodes),
            std::move(modes),
            std::move(component),
            std::vector<double>(size(), 1),
            grid_.is_definite};
  }

 private:
  static constexpr int aggregates_per_task = 256;

  /// Gram-Schmidt, twice. Returns the rank.
  int factorize(int k) {
    using Wide = DoublePrecision<Scalar>;
    const std::span<const int> rows = rows_of_[k];
    const auto inner = [&](int a, int b) {
      Wide sum = 0;
      for (const int i : rows) sum += grid_.scale[i] * Wide(conj(q_(i, a))) * Wide(q_(i, b));
      return sum;
    };
    auto r = r_.middleRows(k * r_.cols(), r_.cols());
    int rank = 0;
    for (int mode = 0; mode < r.cols(); ++mode) {
      for (const int i : rows) q_(i, rank) = grid_.modes(i, mode);
      const double before = std::sqrt(std::real(inner(rank, rank)));
      for (int step = 0; step < 2 * rank; ++step) {
        const auto share = static_cast<Scalar>(inner(step % rank, rank));
        for (const int i : rows) q_(i, rank) -= share * q_(i, step % rank);
        r(step % rank, mode) += share;
      }
      const double left = rank == 0 ? before : std::sqrt(std::real(inner(rank, rank)));
      if (left <= std::max(dependent_mode, rounding_level<Scalar>) * before) continue;
      for (const int i : rows) q_(i, rank) /= static_cast<Real<Scalar>>(left);
      r(rank++, mode) = from_real<Scalar>(left);
    }
    return rank;
  }

  /// Turns the columns of an aggregate into eigenvectors of its energy. A point smoother then copes with
  /// fields that are tied to each other at each node, as the two potentials of the bidomain equations are.
  void decouple(int k, int rank) {
    using Algebra = Dense<Scalar>;
    const std::span<const int> rows = rows_of_[k];
    DenseMatrix<Scalar> q(count(rows), rank);
    DenseMatrix<Scalar> aq = DenseMatrix<Scalar>::Zero(count(rows), rank);
    for (int m = 0; m < count(rows); ++m) {
      q.row(m) = q_.row(rows[m]).head(rank);
      grid_.rows().for_row(rows[m], [&](int j, Scalar value) {
        if (j >= grid_.size() || aggregate_of_[j] != k) return;
        for (int c = 0; c < rank; ++c) aq(m, c) += value * q_(j, c);
      });
    }
    const DenseMatrix<Scalar> turn =
        Algebra::eigenvectors_above(Algebra::adjoint_product(q, aq), std::numeric_limits<double>::lowest());
    if (turn.cols() < rank) return;
    q = Algebra::product(q, turn);
    for (int m = 0; m < count(rows); ++m) q_.row(rows[m]).head(rank) = q.row(m);
    auto r = r_.middleRows(k * r_.cols(), rank);
    r = Algebra::adjoint_product(turn, r);
  }

  const Grid<Scalar>& grid_;
  std::vector<int> aggregate_of_;  // of each row, or -1
  Members rows_of_;
  std::vector<int> first_;  // coarse unknown of each aggregate
  int widest_ = 0;
  DenseMatrix<Scalar> q_;
  DenseMatrix<Scalar> r_;  // a square for each aggregate
};

}  // namespace septum::detail
