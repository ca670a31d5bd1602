#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <septum/detail/comm/vector_space.hpp>
#include <septum/detail/krylov/ring_least_squares.hpp>

namespace septum::detail {

/// The last few solutions X and their images A X, from which a new right-hand side gets the start X c with
/// the least residual (Fischer, Projection techniques for iterative solution of Ax = b with successive
/// right-hand sides, 1998). The vectors are kept as they come, so that the oldest can be dropped for free.
/// All members but `empty` and `clear` are collective.
template <ScalarType Scalar>
class SolutionHistory {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  SolutionHistory(int size, int capacity) : solutions_(size, capacity), images_(size, capacity) {
    best_.reserve(capacity);
  }

  [[nodiscard]] bool empty() const { return kept_ == 0; }
  void clear() { kept_ = newest_ = 0; }

  /// Keeps the x with b - A x = r, scaled to |b| = 1.
  void add(const VectorSpace<Scalar>& space, ConstView x, ConstView b, double b_norm, ConstView r) {
    const auto capacity = static_cast<int>(images_.cols());
    const auto unit = static_cast<Real<Scalar>>(capacity > 0 ? b_norm : 0);
    if (unit == 0) return;
    newest_ = empty() ? 0 : (newest_ + 1) % capacity;
    kept_ = std::min(kept_ + 1, capacity);
    const auto keep = [unit](auto solution, auto image, auto xk, auto bk, auto rk) {
      solution = xk / unit;
      image = (bk - rk) / unit;
    };
    space.update(keep, view(solutions_.col(newest_)), view(images_.col(newest_)), x, b, r);
    best_.update(space, images_, kept_, newest_);
  }

  void guess(const VectorSpace<Scalar>& space, ConstView b, View x) {
    const auto c = best_.fit(space, images_, b, rounding_level<Scalar>).c;
    space.zero(x);
    space.add_combination(const_view(solutions_), c, 1, x);
  }

 private:
  DenseMatrix<Scalar> solutions_;
  DenseMatrix<Scalar> images_;
  RingLeastSquares<Scalar> best_;
  int kept_ = 0;
  int newest_ = 0;
};

}  // namespace septum::detail
