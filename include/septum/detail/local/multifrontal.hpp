#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/kernels/frontal_tree.hpp>
#include <septum/detail/kernels/multiply.hpp>
#include <septum/detail/local/factor.hpp>
#include <septum/detail/local/orderings.hpp>

namespace septum::detail {

/// A multifrontal Cholesky factorization, which stands in for CHOLMOD's supernodal one. Nearly all its work
/// lies in dense products.
template <ScalarType Scalar>
class Multifrontal {
 public:
  /// Null if the matrix is not positive definite.
  static std::unique_ptr<Factor<Scalar>> factorize(const CsrMatrix<Scalar>& a, Orderings& orderings) {
    const Orderings::Key key = Orderings::key_of(a);
    Orderings::Entry given = orderings.find(key);
    if (!given) given = orderings.keep(key, std::make_shared<const std::vector<int>>(dissection_order(a)));
    Multifrontal work(a, *given);
    if (!work.compute(a)) return nullptr;
    // The fronts refine the order. The factor holds both, so that a refresh starts from the same.
    const auto both = std::make_shared<const std::pair<Orderings::Entry, std::vector<int>>>(
        given, std::vector<int>(work.tree_.order().begin(), work.tree_.order().end()));
    return std::make_unique<CholeskyFactor<Scalar>>(Orderings::Entry(both, &both->second),
                                                    [&](int j) { return work.column(j); });
  }

 private:
  using Front = FrontalTree::Front;

  Multifrontal(const CsrMatrix<Scalar>& a, std::span<const int> order)
      : tree_(order, 1, [&](int i) { return a.columns_of(i); }),
        front_of_(a.rows),
        rows_(tree_.fronts().size()),
        panels_(rows_.size()) {
    for (int s = 0; s < count(rows_); ++s) {
      const Front& front = tree_.fronts()[s];
      for (int j = front.first; j < front.first + front.width; ++j) {
        front_of_[j] = s;
        rows_[s].push_back(j);
      }
      rows_[s].insert(rows_[s].end(), tree_.later(front).begin(), tree_.later(front).end());
    }
  }

  bool compute(const CsrMatrix<Scalar>& a) {
    std::vector<int> step_of(a.rows);
    for (int j = 0; j < a.rows; ++j) step_of[tree_.order()[j]] = j;
    std::vector<int> row_of(a.rows);
    std::vector<DenseMatrix<Scalar>> updates(rows_.size());
    std::vector<std::vector<int>> children(rows_.size());
    for (int s = 0; s < count(rows_); ++s) {
      const Front& front = tree_.fronts()[s];
      const int height = count(rows_[s]);
      for (int i = 0; i < height; ++i) row_of[rows_[s][i]] = i;
      DenseMatrix<Scalar> f = DenseMatrix<Scalar>::Zero(height, height);
      for (int j = front.first; j < front.first + front.width; ++j) {
        a.for_row(tree_.order()[j], [&](int column, Scalar value) {
          if (const int i = step_of[column]; i >= j) f(row_of[i], row_of[j]) += conj(value);
        });
      }
      for (const int child : children[s])
        add_update(std::exchange(updates[child], {}), tree_.later(tree_.fronts()[child]), row_of, f);
      if (!eliminate(f, front.width)) return false;
      panels_[s] = f.leftCols(front.width);
      if (height == front.width) continue;
      updates[s] = f.bottomRightCorner(height - front.width, height - front.width);
      children[front_of_[rows_[s][front.width]]].push_back(s);
    }
    return true;
  }

  static void add_update(const DenseMatrix<Scalar>& update, std::span<const int> rows,
                         const std::vector<int>& row_of, DenseMatrix<Scalar>& f) {
    for (int j = 0; j < count(rows); ++j) {
      Scalar* const target = &f(0, row_of[rows[j]]);
      for (int i = j; i < count(rows); ++i) target[row_of[rows[i]]] += update(i, j);
    }
  }

  /// Turns the first `width` columns of the lower triangle into the factor's, and the rest into their Schur
  /// complement.
  static bool eliminate(DenseMatrix<Scalar>& f, int width) {
    for (int first = 0; first < width; first += frontal_panel_width) {
      const int size = std::min(frontal_panel_width, width - first);
      const Eigen::Index rest = f.rows() - first - size;
      const Eigen::LLT<DenseMatrix<Scalar>> pivot(f.block(first, first, size, size));
      if (pivot.info() != Eigen::Success || !all_finite(pivot.matrixLLT())) return false;
      f.block(first, first, size, size) = pivot.matrixLLT();
      if (rest == 0) break;
      auto below = f.block(first + size, first, rest, size);
      pivot.matrixU().template solveInPlace<Eigen::OnTheRight>(below);
      const DenseMatrix<Scalar> across = below.adjoint();
      multiply_add(matrix_view(f.bottomRightCorner(rest, rest)).as(Triangle::lower), -1, matrix_view(below),
                   matrix_view(across));
    }
    return true;
  }

  [[nodiscard]] FactorColumn<Scalar> column(int j) const {
    const int s = front_of_[j];
    const int c = j - tree_.fronts()[s].first;
    return {std::span(rows_[s]).subspan(c), &panels_[s](c, c)};
  }

  FrontalTree tree_;
  std::vector<int> front_of_;
  std::vector<std::vector<int>> rows_;  // of each front: its own, and then the later ones
  std::vector<DenseMatrix<Scalar>> panels_;
};

}  // namespace septum::detail
