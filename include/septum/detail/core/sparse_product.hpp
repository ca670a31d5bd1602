#pragma once

#include <algorithm>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/core/team.hpp>

namespace septum::detail {

/// The first `rows` rows of A B, by Gustavson's method on the threads.
template <ScalarType Scalar>
CsrMatrix<Scalar> sparse_product(const CsrMatrix<Scalar>& a, int rows, const CsrMatrix<Scalar>& b,
                                 const Team& team) {
  constexpr int rows_per_task = 512;  // enough to pay for the allocations of a piece
  std::vector<CsrMatrix<Scalar>> pieces((rows + rows_per_task - 1) / rows_per_task);
  std::vector<std::vector<Scalar>> sums(team.size(), std::vector<Scalar>(b.cols));
  std::vector<std::vector<int>> last_rows(team.size(), std::vector<int>(b.cols, -1));
  team.for_each(count(pieces), [&](int task, int thread) {
    CsrMatrix<Scalar>& piece = pieces[task];
    std::vector<Scalar>& sum = sums[thread];
    for (int i = task * rows_per_task; i < std::min(rows, (task + 1) * rows_per_task); ++i) {
      a.for_row(i, [&](int k, Scalar left) {
        b.for_row(k, [&](int j, Scalar right) {
          if (std::exchange(last_rows[thread][j], i) != i) piece.columns.push_back(j);
          sum[j] += left * right;
        });
      });
      const auto row = std::span(piece.columns).subspan(piece.offsets.back());
      std::ranges::sort(row);
      for (const int j : row) piece.values.push_back(std::exchange(sum[j], 0));
      piece.offsets.push_back(count(piece.columns));
      ++piece.rows;
    }
  });
  CsrMatrix<Scalar> product;
  product.cols = b.cols;
  for (CsrMatrix<Scalar>& piece : pieces) product.append_rows(std::exchange(piece, {}));
  return product;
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
