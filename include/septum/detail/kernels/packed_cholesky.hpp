#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/kernels/packed_triangle.hpp>

namespace septum::detail {

/// A sparse factorization P A P^T = L D L^H, computed elsewhere and repacked for solving.
template <ScalarType Scalar>
class PackedCholesky {
 public:
  /// column(j) is column j of L D^(1/2), and belongs to row original[j] of A.
  template <class Columns>
  PackedCholesky(std::vector<int> original, const Columns& column)
      : original_(std::move(original)),
        lower_(count(original_), column),
        inverse_pivots_(original_.size()),
        permuted_(original_.size()) {
    for (int j = 0; j < count(original_); ++j)
      inverse_pivots_[j] = static_cast<Real<Scalar>>(abs2(1 / std::real(column(j).values[0])));
  }

  /// Halves the bytes. The product of the rounded factors is still positive definite.
  void narrow() { lower_.narrow(); }

  [[nodiscard]] std::size_t bytes() const { return lower_.bytes(); }

  /// x <- A^-1 x
  void solve(std::span<Scalar> x) {
    for (int j = 0; j < count(original_); ++j) permuted_[j] = x[original_[j]];
    lower_.solve(permuted_.data());
    for (int j = 0; j < count(original_); ++j) permuted_[j] *= inverse_pivots_[j];
    lower_.solve_adjoint(permuted_.data());
    for (int j = 0; j < count(original_); ++j) x[original_[j]] = permuted_[j];
  }

  /// The same for eight vectors at once.
  void solve(VectorBundle<Scalar>& x) const {
    lower_.solve(x, original_);
    for (int j = 0; j < count(original_); ++j) x.col(original_[j]) *= inverse_pivots_[j];
    lower_.solve_adjoint(x, original_);
  }

 private:
  std::vector<int> original_;
  PackedTriangle<Scalar> lower_;
  std::vector<Real<Scalar>> inverse_pivots_;
  std::vector<Scalar> permuted_;
};

}  // namespace septum::detail
