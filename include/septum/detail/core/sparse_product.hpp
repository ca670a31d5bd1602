#pragma once

#include <septum/detail/core/sparse_rows.hpp>

namespace septum::detail {

/// The first `rows` rows of A B, by Gustavson's method on the threads.
template <ScalarType Scalar>
CsrMatrix<Scalar> sparse_product(const CsrMatrix<Scalar>& a, int rows, const CsrMatrix<Scalar>& b,
                                 const Team& team, ColumnOrder order = ColumnOrder::ascending) {
  const auto fill = [&](int i, RowSum<Scalar>& row) {
    a.for_row(i, [&](int k, Scalar left) { row.add(left, b, k); });
  };
  return from_summed_rows<Scalar>(team, rows, b.cols, fill, order);
}

/// A X, for a dense X.
template <ScalarType Scalar>
DenseMatrix<Scalar> sparse_product(const CsrMatrix<Scalar>& a, const DenseMatrix<Scalar>& x) {
  DenseMatrix<Scalar> y(a.rows, x.cols());
  for (Eigen::Index j = 0; j < x.cols(); ++j) {
    for (int i = 0; i < a.rows; ++i) y(i, j) = a.row_times(i, x.col(j).data());
  }
  return y;
}

}  // namespace septum::detail
