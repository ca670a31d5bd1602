#pragma once

#include <cmath>
#include <span>
#include <utility>

#include <septum/detail/comm/vector_space.hpp>

namespace septum::detail {

/// min |b - Y c|, where each new column of Y takes the place of the oldest. It solves the normal equations by
/// Cholesky's method from the newest column to the oldest, and leaves out one that the newer ones span.
template <ScalarType Scalar>
class RingLeastSquares {
 public:
  using Wide = DoublePrecision<Scalar>;
  using ConstView = std::span<const Scalar>;

  void reserve(int capacity) {
    gram_.resize(capacity, capacity);
    factor_.resize(capacity, capacity);
    c_.resize(2 * capacity);
  }

  /// Collective. Of the first `size` columns of Y, the one in `newest` has changed. Its inner products wait
  /// for the next fit, which reads Y anyway.
  void update(const VectorSpace<Scalar>& space, const DenseMatrix<Scalar>& y, int size, int newest) {
    size_ = size;
    if (is_pending_ && newest_ < size) find_products(space, y, {});
    newest_ = newest;
    is_pending_ = true;
  }

  struct Fit {
    /// Valid until the next call.
    std::span<const Wide> c;
    /// |b|^2 - |b - Y c|^2
    double gain = 0;
  };

  /// Collective. A column counts as spanned if less than the share `spanned` of its square is left.
  Fit fit(const VectorSpace<Scalar>& space, const DenseMatrix<Scalar>& y, ConstView b, double spanned) {
    const auto slot = [&](int age) { return (newest_ - age + size_) % size_; };
    const auto c = view(c_).first(size_);
    find_products(space, y, b);
    double gain = 0;
    for (int j = 0; j < size_; ++j) {
      for (int i = j; i < size_; ++i) {
        factor_(i, j) = gram_(slot(i), slot(j));
        for (int k = 0; k < j; ++k) factor_(i, j) -= factor_(i, k) * conj(factor_(j, k));
      }
      const double pivot = std::real(factor_(j, j));
      const double scale = pivot > spanned * std::real(gram_(slot(j), slot(j))) ? 1 / std::sqrt(pivot) : 0;
      for (int i = j + 1; i < size_; ++i) factor_(i, j) *= scale;
      factor_(j, j) = scale;
      for (int k = 0; k < j; ++k) c[slot(j)] -= factor_(j, k) * c[slot(k)];
      c[slot(j)] *= scale;
      gain += abs2(c[slot(j)]);
    }
    for (int j = size_ - 1; j >= 0; --j) {
      for (int i = j + 1; i < size_; ++i) c[slot(j)] -= conj(factor_(i, j)) * c[slot(i)];
      c[slot(j)] *= factor_(j, j);
    }
    return {c, gain};
  }

 private:
  /// Of Y with any b, into c_; and with the newest column, if those are pending.
  void find_products(const VectorSpace<Scalar>& space, const DenseMatrix<Scalar>& y,
                     Batch<ConstView> vectors) {
    const int before = vectors.size() * size_;
    if (is_pending_) vectors.push_back(const_view(y.col(newest_)));
    space.inner_products(const_view(y), vectors, view(c_).first(vectors.size() * size_));
    for (int j = 0; is_pending_ && j < size_; ++j) {
      gram_(j, newest_) = c_[before + j];
      gram_(newest_, j) = conj(c_[before + j]);
    }
    is_pending_ = false;
  }

  DenseMatrix<Wide> gram_;
  DenseMatrix<Wide> factor_;  // with the inverses of the pivots on its diagonal
  Vector<Wide> c_;
  int size_ = 0;
  int newest_ = 0;
  bool is_pending_ = false;
};

}  // namespace septum::detail
