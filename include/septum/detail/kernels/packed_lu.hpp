#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/kernels/packed_triangle.hpp>

namespace septum::detail {

/// A sparse factorization A(rows, columns) diag(units) = L D U, computed elsewhere and repacked for solving.
template <ScalarType Scalar>
class PackedLu {
 public:
  /// Row j of `lower` is column j of L D, and row j of `upper` is column j of U^H.
  template <class Value>
  PackedLu(std::vector<int> rows, std::vector<int> columns, std::vector<Real<Scalar>> units,
           const CsrMatrix<Value>& lower, const CsrMatrix<Value>& upper)
      : rows_(std::move(rows)),
        columns_(std::move(columns)),
        units_(std::move(units)),
        lower_(pack(lower)),
        upper_(pack(upper)),
        inverse_pivots_(rows_.size()),
        permuted_(rows_.size()) {
    for (int j = 0; j < lower.rows; ++j)
      inverse_pivots_[j] = static_cast<Scalar>(Value(1) / lower.values[lower.offsets[j]]);
  }

  /// Halves the bytes.
  void narrow() {
    lower_.narrow();
    upper_.narrow();
  }

  [[nodiscard]] std::size_t bytes() const { return lower_.bytes() + upper_.bytes(); }

  /// x <- A^-1 x
  void solve(std::span<Scalar> x) {
    for (int j = 0; j < count(x); ++j) permuted_[j] = x[rows_[j]];
    lower_.solve(permuted_.data());
    for (int j = 0; j < count(x); ++j) permuted_[j] *= inverse_pivots_[j];
    upper_.solve_adjoint(permuted_.data());
    for (int j = 0; j < count(x); ++j) x[columns_[j]] = units_[j] * permuted_[j];
  }

  /// The same for eight vectors at once.
  void solve(VectorBundle<Scalar>& x) const {
    lower_.solve(x, rows_);
    const VectorBundle<Scalar> y = x;
    for (int j = 0; j < x.cols(); ++j) x.col(columns_[j]) = inverse_pivots_[j] * y.col(rows_[j]);
    upper_.solve_adjoint(x, columns_);
    for (int j = 0; j < x.cols(); ++j) x.col(columns_[j]) *= units_[j];
  }

 private:
  template <class Value>
  static PackedTriangle<Scalar> pack(const CsrMatrix<Value>& a) {
    return {a.rows, [&](int j) { return FactorColumn<Value>{a.columns_of(j), &a.values[a.offsets[j]]}; }};
  }

  std::vector<int> rows_;
  std::vector<int> columns_;
  std::vector<Real<Scalar>> units_;
  PackedTriangle<Scalar> lower_;
  PackedTriangle<Scalar> upper_;
  std::vector<Scalar> inverse_pivots_;
  std::vector<Scalar> permuted_;
};

}  // namespace septum::detail
