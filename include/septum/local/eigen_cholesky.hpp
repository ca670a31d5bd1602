#pragma once

#include <Eigen/SparseCholesky>
#include <memory>
#include <vector>

#include <septum/local/factor.hpp>

namespace septum::detail {

/// Eigen's simplicial Cholesky factorization, in minimum-degree order.
template <ScalarType Scalar>
std::unique_ptr<Factor<Scalar>> factorize_with_eigen(const CsrMatrix<Scalar>& a) {
  using Columns = Eigen::SparseMatrix<Scalar>;
  Eigen::SimplicialLLT<Columns> llt;
  std::vector<int> original(a.rows);
  const Columns* factor = nullptr;
  if (a.rows > 0) {
    // The rows of a Hermitian matrix are its conjugate columns.
    const Eigen::Map<const Columns> transpose(a.rows, a.rows, count(a.values), a.offsets.data(),
                                              a.columns.data(), a.values.data());
    llt.compute(Columns(transpose.conjugate()));
    if (llt.info() != Eigen::Success) return nullptr;
    for (int j = 0; j < a.rows; ++j) original[j] = llt.permutationPinv().indices()[j];
    factor = &llt.matrixL().nestedExpression();
  }
  return std::make_unique<CholeskyFactor<Scalar>>(std::move(original), [factor](int j) {
    const int first = factor->outerIndexPtr()[j];
    const int last = factor->outerIndexPtr()[j + 1];
    return FactorColumn<Scalar>{{factor->innerIndexPtr() + first, factor->innerIndexPtr() + last},
                                factor->valuePtr() + first};
  });
}

}  // namespace septum::detail
