#pragma once

#include <cmath>

#include <septum/detail/kernels/multiply.hpp>

namespace septum::detail {

/// A recursive dense Cholesky factorization in place, which does nearly all its work in large products. It
/// computes the inverse of the factor, so that a solve is a product too. Both functions read the lower
/// triangle of a Hermitian matrix, and return false if it is not positive definite.
template <ScalarType T>
struct DenseElimination {
  using View = MatrixView<T>;

  // NOLINTBEGIN(misc-no-recursion): log2(n) deep

  /// Replaces A by the upper triangular W with W W^H = A^-1.
  static bool invert_factor(const View& a) {
    if (a.rows <= largest_unblocked_order) return invert_small(a);
    const int half =
        a.rows <= split_multiple ? largest_unblocked_order : round_up(a.rows / 2, split_multiple);
    const int rest = a.rows - half;
    const View below = a.block(half, 0, rest, half);
    const View last = a.block(half, half, rest, rest);
    if (!eliminate(a, half) || !invert_factor(last)) return false;
    multiply(a.block(0, half, half, rest), 1, below.adjoint(), last.as(Triangle::upper));
    below.set_zero();
    return true;
  }

  /// Eliminates the first n unknowns:
  ///
  ///     [ A11   .  ]       [      W               overwritten      ]
  ///     [ A21  A22 ]  ->   [ -A21 A11^-1     A22 - A21 A11^-1 A12  ]     with W W^H = A11^-1.
  static bool eliminate(const View& a, int n) {
    const int rest = a.rows - n;
    const View w = a.block(0, 0, n, n);
    const View below = a.block(n, 0, rest, n);
    const View u = a.block(0, n, n, rest);
    if (!invert_factor(w)) return false;
    multiply(u, 1, w.as(Triangle::upper).adjoint(), below.adjoint());
    multiply_add(a.block(n, n, rest, rest).as(Triangle::lower), -1, u.adjoint(), u);
    multiply(below, -1, u.adjoint(), w.as(Triangle::upper).adjoint());
    return true;
  }

  // NOLINTEND(misc-no-recursion)

 private:
  /// The same, one unknown at a time. Column j of W is a unit vector made A-orthogonal to those before it.
  static bool invert_small(const View& a) {
    for (int j = 0; j < a.rows; ++j) {
      Real<T> pivot = std::real(a(j, j));
      for (int k = 0; k < j; ++k) a(k, j) = 0;
      for (int k = 0; k < j; ++k) {
        T u = 0;
        for (int i = 0; i <= k; ++i) u += conj(a(i, k) * a(j, i));
        pivot -= abs2(u);
        for (int i = 0; i <= k; ++i) a(i, j) -= a(i, k) * u;
      }
      if (!(pivot > 0 && is_finite(pivot))) return false;
      const Real<T> scale = 1 / std::sqrt(pivot);
      for (int k = 0; k < j; ++k) {
        a(k, j) *= scale;
        a(j, k) = 0;
      }
      a(j, j) = scale;
    }
    return true;
  }
};

}  // namespace septum::detail
