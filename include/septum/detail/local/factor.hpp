#pragma once

#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/kernels/packed_cholesky.hpp>
#include <septum/detail/local/back_end.hpp>
#include <septum/detail/local/thresholds.hpp>

namespace septum::detail {

template <ScalarType Scalar>
class CholeskyFactor final : public Factor<Scalar> {
 public:
  template <class Columns>
  CholeskyFactor(std::shared_ptr<const std::vector<int>> ordering, const Columns& column)
      : ordering_(std::move(ordering)), packed_(*ordering_, column) {}

  void solve(std::span<Scalar> x) override { packed_.solve(x); }
  void solve_bundle(VectorBundle<Scalar>& x) override { packed_.solve(x); }
  bool narrow() override {
    packed_.narrow();
    return true;
  }
  [[nodiscard]] std::size_t bytes() const override { return 2 * packed_.bytes(); }
  [[nodiscard]] std::size_t stored_bytes() const override { return packed_.bytes(); }

 private:
  std::shared_ptr<const std::vector<int>> ordering_;  // held for a refresh
  PackedCholesky<Scalar> packed_;
};

/// X <- A^-1 X, where X has the given rows of vectors that are zero elsewhere; or all rows, if none is given.
template <ScalarType Scalar>
DenseMatrix<Scalar> solve_columns(Factor<Scalar>& factor, DenseMatrix<Scalar> x, int order,
                                  std::span<const int> rows = {}) {
  constexpr Eigen::Index width = VectorBundle<Scalar>::RowsAtCompileTime;
  const auto place = [&](int i) { return rows.empty() ? i : rows[i]; };
  VectorBundle<Scalar> bundle(width, order);
  for (Eigen::Index first = 0; first < x.cols(); first += width) {
    const Eigen::Index columns = std::min(width, x.cols() - first);
    bundle.setZero();
    for (int i = 0; i < x.rows(); ++i) bundle.col(place(i)).head(columns) = x.row(i).segment(first, columns);
    factor.solve_bundle(bundle);
    for (int i = 0; i < x.rows(); ++i) x.row(i).segment(first, columns) = bundle.col(place(i)).head(columns);
  }
  return x;
}

/// A floating matrix can pass a factorization on a pivot of rounding size, so success proves nothing. The
/// measure of regularity is the amplification: the norm of A^-1, with A scaled to a unit diagonal.
template <class Scalar>
double largest_regular_amplification() {
  return epsilon_to<Scalar>(regular_amplification_power);
}

template <class Scalar>
bool is_regular(double amplification) {
  return amplification < largest_regular_amplification<Scalar>();
}

/// Estimates the amplification by two steps of inverse iteration. `scale` stands for the diagonal.
template <ScalarType Scalar>
double amplification(Factor<Scalar>& factor, std::span<const double> scale) {
  if (scale.empty()) return 1;
  const Vector<Real<Scalar>> root = as_eigen(scale).cwiseAbs().cwiseSqrt().template cast<Real<Scalar>>();
  Vector<Scalar> x(root.size());
  for (int i = 0; i < count(x); ++i) x[i] = from_real<Scalar>(1 + noise(i));
  for (int step = 0; step < 2; ++step) {
    x = x.normalized().cwiseProduct(root);
    factor.solve(view(x));
    x = x.cwiseProduct(root);
  }
  return x.norm();
}

/// A + shift diag(scale), with scale[i] added once more in each pinned row i.
template <ScalarType Scalar>
CsrMatrix<Scalar> stiffened(const CsrMatrix<Scalar>& a, std::span<const double> scale,
                            std::span<const int> pinned_rows, double shift = 0) {
  std::vector<double> extra(scale.begin(), scale.end());
  for (double& value : extra) value *= shift;
  for (const int i : pinned_rows) extra[i] += scale[i];
  return a.plus_diagonal(extra);
}

}  // namespace septum::detail
