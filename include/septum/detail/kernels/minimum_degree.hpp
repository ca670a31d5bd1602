#pragma once

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <span>
#include <vector>

#include <septum/detail/core/numeric.hpp>

namespace septum::detail {

/// The rows of a pattern with its diagonal, in an order of elimination with little fill.
inline std::vector<int> minimum_degree_order(std::span<const int> offsets, std::span<const int> columns) {
  const int n = count(offsets) - 1;
  if (n == 0) return {};
  const std::vector<double> ones(columns.size(), 1);
  const Eigen::Map<const Eigen::SparseMatrix<double>> pattern(n, n, count(columns), offsets.data(),
                                                              columns.data(), ones.data());
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(Eigen::SparseMatrix<double>(pattern), order);
  return {order.indices().begin(), order.indices().end()};
}

}  // namespace septum::detail
