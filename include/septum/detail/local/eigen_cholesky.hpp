#pragma once

#include <Eigen/SparseCholesky>
#include <memory>
#include <vector>

#include <septum/detail/local/factor.hpp>
#include <septum/detail/local/orderings.hpp>

namespace septum::detail {

/// Eigen's simplicial Cholesky factorization, in minimum-degree order.
template <ScalarType Scalar>
std::unique_ptr<Factor<Scalar>> factorize_with_eigen(const CsrMatrix<Scalar>& a, Orderings& orderings) {
  using Columns = Eigen::SparseMatrix<Scalar>;
  // The rows of a Hermitian matrix are its conjugate columns.
  const auto columns_of = [](const CsrMatrix<Scalar>& b) {
    return Columns(Eigen::Map<const Columns>(b.rows, b.rows, count(b.values), b.offsets.data(),
                                             b.columns.data(), b.values.data())
                       .conjugate());
  };
  const Orderings::Key key = Orderings::key_of(a);
  Orderings::Entry ordering = orderings.find(key);
  if (!ordering)
    ordering = orderings.keep(key, std::make_shared<const std::vector<int>>(minimum_degree_order(a)));
  Eigen::SimplicialLLT<Columns, Eigen::Upper, Eigen::NaturalOrdering<int>> llt;
  const Columns* factor = nullptr;
  if (a.rows > 0) {
    llt.compute(columns_of(a.block(*ordering, *ordering)));
    if (llt.info() != Eigen::Success) return nullptr;
    factor = &llt.matrixL().nestedExpression();
  }
  return std::make_unique<CholeskyFactor<Scalar>>(std::move(ordering), [factor](int j) {
    const int first = factor->outerIndexPtr()[j];
    const int last = factor->outerIndexPtr()[j + 1];
    return FactorColumn<Scalar>{{factor->innerIndexPtr() + first, factor->innerIndexPtr() + last},
                                factor->valuePtr() + first};
  });
}

}  // namespace septum::detail
