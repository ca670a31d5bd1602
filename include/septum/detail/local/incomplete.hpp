#pragma once

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include <septum/detail/local/factor.hpp>
#include <septum/detail/local/smoother.hpp>
#include <septum/detail/local/thresholds.hpp>

namespace septum::detail {

/// One unknown's values in a VectorBundle.
template <class Scalar>
using BundleEntry = Eigen::Matrix<Scalar, VectorBundle<Scalar>::RowsAtCompileTime, 1>;

template <ScalarType Scalar>
bool has_positive_diagonal(const CsrMatrix<Scalar>& a) {
  return std::ranges::all_of(a.diagonal(), [](double value) { return value > 0; });
}

/// Incomplete Cholesky without fill, from the last row to the first. Unlike Eigen's it cannot break down on a
/// positive definite matrix, and keeps the eigenvalues of B A below 2, as a multiplicative method needs.
template <ScalarType Scalar>
class IncompleteCholesky final : public Factor<Scalar> {
 public:
  static std::unique_ptr<Factor<Scalar>> factorize(const CsrMatrix<Scalar>& a) {
    if (!has_positive_diagonal(a)) return nullptr;
    Triangles<Scalar> matrix(a, true);
    auto factors = Smoother<Scalar>::factorize(matrix);
    return factors ? std::make_unique<IncompleteCholesky>(std::move(*factors)) : nullptr;
  }

  explicit IncompleteCholesky(Triangles<Scalar> factors) : factors_(std::move(factors)) {}

  void solve(std::span<Scalar> x) override { factors_.solve(x.data()); }

  void solve_bundle(VectorBundle<Scalar>& x) override {
    std::vector<BundleEntry<Scalar>> entries(x.cols());
    for (int i = 0; i < count(entries); ++i) entries[i] = x.col(i);
    factors_.solve(entries.data());
    for (int i = 0; i < count(entries); ++i) x.col(i) = entries[i];
  }

  bool narrow() override {
    factors_.narrow();
    return true;
  }

  [[nodiscard]] std::size_t bytes() const override { return 2 * factors_.bytes(); }
  [[nodiscard]] std::size_t stored_bytes() const override { return factors_.bytes(); }

 private:
  Triangles<Scalar> factors_;
};

/// Eigen's incomplete LU factorization with thresholds, which takes zeros on the diagonal.
template <ScalarType Scalar>
class IncompleteLu final : public Factor<Scalar> {
 public:
  /// Null if a row is zero.
  static std::unique_ptr<Factor<Scalar>> factorize(const CsrMatrix<Scalar>& a) {
    auto factor = std::make_unique<IncompleteLu>();
    return a.rows == 0 || factor->compute(a) ? std::move(factor) : nullptr;
  }

  void solve(std::span<Scalar> x) override {
    if (x.empty()) return;
    rhs_ = as_eigen(x).cwiseProduct(row_scale_);
    solution_ = lu_.solve(rhs_);
    as_eigen(x) = solution_;
  }

  [[nodiscard]] bool is_non_hermitian() const override { return true; }

  [[nodiscard]] std::size_t bytes() const override { return lu_.entries() * (sizeof(Scalar) + sizeof(int)); }

 private:
  struct Lu : Eigen::IncompleteLUT<Scalar> {
    [[nodiscard]] std::size_t entries() const { return this->m_lu.nonZeros(); }
  };

  /// Eigen drops multipliers by their absolute size, so the rows are scaled to a largest entry of 1.
  bool compute(CsrMatrix<Scalar> a) {
    row_scale_.resize(a.rows);
    for (int i = 0; i < a.rows; ++i) {
      Real<Scalar> largest = 0;
      a.for_row(i, [&](int, Scalar value) { largest = std::max(largest, std::abs(value)); });
      if (largest == 0) return false;
      row_scale_[i] = 1 / largest;
      for (int k = a.offsets[i]; k < a.offsets[i + 1]; ++k) a.values[k] *= row_scale_[i];
    }
    lu_.setDroptol(static_cast<Real<Scalar>>(ilu_drop_tolerance));
    lu_.setFillfactor(ilu_fill_factor);
    lu_.compute(as_eigen(a));
    return lu_.info() == Eigen::Success;
  }

  Lu lu_;
  Vector<Real<Scalar>> row_scale_;
  Vector<Scalar> rhs_;
  Vector<Scalar> solution_;
};

}  // namespace septum::detail
