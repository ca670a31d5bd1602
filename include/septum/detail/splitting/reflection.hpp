#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/splitting/thresholds.hpp>

namespace septum::detail {

/// Makes a Hermitian matrix T with entries of order one positive semidefinite, by changing the sign of its
/// few negative eigenvalues.
///
/// For a Ritz vector v with the value -m, T + c (T v)(T v)^H / m with c > 1 has one negative eigenvalue
/// fewer, and the same null space. The vectors come from a block Krylov space of (T + shift I)^-1, which
/// costs a tenth of all eigenvectors.
template <ScalarType Scalar>
class Reflection {
 public:
  using Matrix = DenseMatrix<Scalar>;

  /// Returns whether it has changed T. Eigenvalues above -tolerance stay. Throws UnsuitableMatrix if the
  /// others are many.
  static bool apply(Matrix& t, double tolerance) {
    double shift = first_reflection_shift;
    Eigen::Index reflected = 0;
    for (int round = 0; round < max_reflection_rounds && reflected <= max_reflected; ++round) {
      if (Algebra::is_positive_definite(shifted(t, tolerance))) return round > 0;
      const Matrix basis = krylov_space(tight_inverse_factor(t, shift, round > 0), round);
      const Matrix image = Algebra::product(t, basis);
      // Smaller Ritz values have not converged, and would spill their residuals on the soft modes.
      const double resolved = std::max(tolerance / 2, shift / resolved_shift_ratio);
      auto [values, vectors] = Algebra::eigenpairs_above(-Algebra::adjoint_product(basis, image), resolved);
      for (Eigen::Index j = 0; j < values.size(); ++j)
        vectors.col(j) *= std::sqrt(static_cast<Real<Scalar>>(1 + reflected_share) / values[j]);
      reflected += values.size();
      const Matrix update = Algebra::product(image, vectors);
      Algebra::add_product(t, update, Algebra::adjoint(update));
    }
    refuse();
  }

 private:
  using Algebra = Dense<Scalar>;

  [[noreturn]] static void refuse() { fail<UnsuitableMatrix>("the matrix is far from semidefinite"); }

  static Matrix shifted(Matrix t, double shift) {
    t.diagonal().array() += from_real<Scalar>(shift);
    return t;
  }

  /// Of T + shift I. The shift rises until that is definite. With `lower` it first falls while that is so,
  /// which parts small negative eigenvalues from the small positive ones.
  static Matrix tight_inverse_factor(const Matrix& t, double& shift, bool lower) {
    while (lower && Algebra::is_positive_definite(shifted(t, shift / reflection_shift_step)))
      shift /= reflection_shift_step;
    for (; shift < max_reflection_shift; shift *= reflection_shift_step) {
      if (auto w = Algebra::inverse_factor(shifted(t, shift))) return std::move(*w);
    }
    refuse();
  }

  /// An orthonormal basis of a block Krylov space of W W^H.
  static Matrix krylov_space(const Matrix& w, int seed) {
    const Eigen::Index n = w.rows();
    const auto factor = matrix_view(w).as(Triangle::upper);
    Matrix basis(n, 0);
    Matrix block(n, reflection_block);
    for (Eigen::Index i = 0; i < block.size(); ++i)
      block(i) = from_real<Scalar>(noise(seed * block.size() + i));
    for (int step = 0; step < reflection_steps && block.cols() > 0; ++step) {
      Matrix half(n, block.cols());
      multiply(matrix_view(half), 1, factor.adjoint(), matrix_view(block));
      multiply(matrix_view(block), 1, factor, matrix_view(half));
      Matrix both(n, basis.cols() + block.cols());
      both << basis, block;
      const Eigen::Index known = basis.cols();
      basis = Algebra::orthonormal_columns(std::move(both), known);
      block = basis.rightCols(basis.cols() - known);
    }
    return basis;
  }
};

}  // namespace septum::detail
