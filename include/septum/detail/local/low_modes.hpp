#pragma once

#include <algorithm>
#include <optional>

#include <septum/detail/core/sparse_product.hpp>
#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/local/factor.hpp>
#include <septum/detail/local/thresholds.hpp>

namespace septum::detail {

/// The eigenvectors of K v = theta B v with theta below a threshold, for sparse K and B that are Hermitian
/// and positive semidefinite.
///
/// This is subspace iteration on B v = mu (K + s B) v, where mu = 1 / (theta + s). A block method finds
/// repeated eigenvalues, which floating subdomains have and Lanczos can miss, and a coarse space needs only a
/// few digits. The block doubles until some of it lies above the threshold.
template <ScalarType Scalar>
class LowModes {
 public:
  /// Nothing if K + s B is not positive definite. `cholesky` must fail on such a matrix, and `scale` stands
  /// for the diagonal.
  static std::optional<DenseMatrix<Scalar>> find(const CsrMatrix<Scalar>& k, const CsrMatrix<Scalar>& b,
                                                 std::span<const double> scale, double threshold,
                                                 const Factorizer<Scalar>& cholesky);

 private:
  using Matrix = DenseMatrix<Scalar>;
  using Algebra = Dense<Scalar>;

  static void fill_up(Matrix& x, int columns) {
    const Eigen::Index filled = x.size();
    x.conservativeResize(Eigen::NoChange, columns);
    for (Eigen::Index i = filled; i < x.size(); ++i) x(i) = from_real<Scalar>(noise(i));
  }

  /// Replaces X by the Ritz vectors in its span, and returns their mu, descending.
  static std::optional<Vector<Real<Scalar>>> rayleigh_ritz(const CsrMatrix<Scalar>& g,
                                                           const CsrMatrix<Scalar>& b, Matrix& x) {
    if (x.cols() == 0) return Vector<Real<Scalar>>();
    const auto w = Algebra::inverse_factor(Algebra::adjoint_product(x, sparse_product(g, x)));
    if (!w) return {};
    x = Algebra::product(x, *w);
    auto [mu, ritz] = Algebra::eigenpairs_above(Algebra::adjoint_product(x, sparse_product(b, x)), -HUGE_VAL);
    x = Algebra::product(x, ritz);
    return std::move(mu);
  }
};

template <ScalarType Scalar>
std::optional<DenseMatrix<Scalar>> LowModes<Scalar>::find(const CsrMatrix<Scalar>& k,
                                                          const CsrMatrix<Scalar>& b,
                                                          std::span<const double> scale, double threshold,
                                                          const Factorizer<Scalar>& cholesky) {
  const int n = k.rows;
  const double s = threshold / threshold_per_spectral_shift;
  // In unknowns that make the diagonal about 1. Otherwise a penalty of 1e30 would hide all other rows.
  Vector<Scalar> unit(n);
  for (int i = 0; i < n; ++i)
    unit[i] = from_real<Scalar>(scale[i] != 0 ? 1 / std::sqrt(std::abs(scale[i])) : 1);
  const auto scaled_b = CsrMatrix<Scalar>::from_entries(n, n, [&](auto&& visit) {
    b.for_each([&](int i, int j, Scalar value) { visit(i, j, value * (unit[i] * unit[j])); });
  });
  // The tiny shift covers null vectors that K and B have in common.
  const auto g = CsrMatrix<Scalar>::from_entries(n, n, [&](auto&& visit) {
    k.for_each([&](int i, int j, Scalar value) { visit(i, j, value * (unit[i] * unit[j])); });
    scaled_b.for_each([&](int i, int j, Scalar value) { visit(i, j, value * from_real<Scalar>(s)); });
    for (int i = 0; i < n; ++i)
      visit(i, i, from_real<Scalar>(epsilon_to<Scalar>(undeclared_null_space_shift_power)));
  });
  const auto factor = cholesky(g);
  if (!factor) return {};

  Matrix x(n, 0);
  for (int block = std::min(n, first_mode_block);; block = std::min(n, 2 * block)) {
    fill_up(x, block);
    Eigen::Index wanted = 0;
    for (int step = 0; step < subspace_iterations; ++step) {
      x = Algebra::orthonormal_columns(solve_columns(*factor, sparse_product(scaled_b, x), n));
      const auto mu = rayleigh_ritz(g, scaled_b, x);
      if (!mu) return {};
      wanted = (mu->array() > static_cast<Real<Scalar>>(1 / (threshold + s))).count();
    }
    if (wanted + spare_modes <= block || block == n || block >= max_mode_block)
      return Matrix(unit.asDiagonal() * x.leftCols(wanted));
  }
}

}  // namespace septum::detail
