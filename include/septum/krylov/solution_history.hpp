#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <septum/comm/vector_space.hpp>

namespace septum::detail {

/// The last few solutions X and their images A X, from which a new right-hand side gets the start X c with
/// the least residual (Fischer, Projection techniques for iterative solution of Ax = b with successive
/// right-hand sides, 1998). The vectors are kept as they come, so that the oldest can be dropped for free.
/// All members but `empty` and `clear` are collective.
template <ScalarType Scalar, Communicator Comm>
class SolutionHistory {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  SolutionHistory(int size, int capacity)
      : solutions_(size, capacity),
        images_(size, capacity),
        gram_(capacity, capacity),
        factor_(capacity, capacity),
        factors_(capacity) {}

  [[nodiscard]] bool empty() const { return kept_ == 0; }
  void clear() { kept_ = newest_ = 0; }

  /// Keeps the x with b - A x = r, scaled to |b| = 1.
  void add(const VectorSpace<Scalar, Comm>& space, ConstView x, ConstView b, ConstView r) {
    const auto capacity = static_cast<int>(gram_.rows());
    const auto unit = static_cast<Real<Scalar>>(capacity > 0 ? space.norm(b) : 0);
    if (unit == 0) return;
    newest_ = empty() ? 0 : (newest_ + 1) % capacity;
    kept_ = std::min(kept_ + 1, capacity);
    const auto keep = [unit](auto solution, auto image, auto xk, auto bk, auto rk) {
      solution = xk / unit;
      image = (bk - rk) / unit;
    };
    const View image = view(images_.col(newest_));
    space.update(keep, view(solutions_.col(newest_)), image, x, b, r);
    space.inner_products(const_view(images_), image, view(gram_.col(newest_)).first(kept_));
    for (int j = 0; j < kept_; ++j) gram_(newest_, j) = conj(gram_(j, newest_));
  }

  void guess(const VectorSpace<Scalar, Comm>& space, ConstView b, View x) {
    const auto c = view(factors_).first(kept_);
    space.inner_products(const_view(images_), b, c);
    solve_normal_equations(c);
    space.zero(x);
    space.add_combination(const_view(solutions_), c, 1, x);
  }

 private:
  using Wide = DoublePrecision<Scalar>;

  /// By Cholesky's method from the newest to the oldest. An image that the newer ones span, to the rounding
  /// of the inner products, is left out.
  void solve_normal_equations(std::span<Wide> c) {
    const auto slot = [&](int age) { return (newest_ - age + kept_) % kept_; };
    for (int j = 0; j < kept_; ++j) {
      for (int i = j; i < kept_; ++i) {
        factor_(i, j) = gram_(slot(i), slot(j));
        for (int k = 0; k < j; ++k) factor_(i, j) -= factor_(i, k) * conj(factor_(j, k));
      }
      const double pivot = std::real(factor_(j, j));
      const double scale = pivot > 100 * epsilon<Scalar> ? 1 / std::sqrt(pivot) : 0;
      for (int i = j + 1; i < kept_; ++i) factor_(i, j) *= scale;
      factor_(j, j) = scale;
      for (int k = 0; k < j; ++k) c[slot(j)] -= factor_(j, k) * c[slot(k)];
      c[slot(j)] *= scale;
    }
    for (int j = kept_ - 1; j >= 0; --j) {
      for (int i = j + 1; i < kept_; ++i) c[slot(j)] -= conj(factor_(i, j)) * c[slot(i)];
      c[slot(j)] *= factor_(j, j);
    }
  }

  DenseMatrix<Scalar> solutions_;
  DenseMatrix<Scalar> images_;
  DenseMatrix<Wide> gram_;
  DenseMatrix<Wide> factor_;  // with the inverses of the pivots on its diagonal
  Vector<Wide> factors_;
  int kept_ = 0;
  int newest_ = 0;
};

}  // namespace septum::detail
