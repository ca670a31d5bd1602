#pragma once

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <mutex>
#include <vector>

#include <septum/detail/core/metis_mutex.hpp>
#include <septum/detail/local/pattern_cache.hpp>

#if SEPTUM_HAS_METIS
#include <metis.h>
#endif

// Fill-reducing orders for a matrix with a symmetric pattern: its row for each column of the factor.
namespace septum::detail {

template <ScalarType Scalar>
std::vector<int> minimum_degree_order(const CsrMatrix<Scalar>& a) {
  using Columns = Eigen::SparseMatrix<Scalar>;
  if (a.rows == 0) return {};
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(
      Columns(Eigen::Map<const Columns>(a.rows, a.rows, count(a.values), a.offsets.data(), a.columns.data(),
                                        a.values.data())),
      order);
  return {order.indices().begin(), order.indices().end()};
}

/// Nested dissection, if there is METIS and the matrix is large enough for it; or else minimum degree.
template <ScalarType Scalar>
std::vector<int> dissection_order(const CsrMatrix<Scalar>& a) {
#if SEPTUM_HAS_METIS
  if (a.rows >= smallest_for_metis) {
    // A zero may be stored on one side of the diagonal only, and METIS needs both.
    const auto graph = CsrMatrix<float>::from_entries(a.rows, a.rows, [&](auto&& visit) {
      a.for_each([&](int i, int j, Scalar) {
        if (i == j) return;
        visit(i, j, 1);
        visit(j, i, 1);
      });
    });
    std::vector<idx_t> offsets(graph.offsets.begin(), graph.offsets.end());
    std::vector<idx_t> targets(graph.columns.begin(), graph.columns.end());
    idx_t vertices = a.rows;
    std::vector<idx_t> order(a.rows);
    std::vector<idx_t> inverse(a.rows);
    const std::scoped_lock lock(metis_mutex());
    if (!targets.empty() && METIS_NodeND(&vertices, offsets.data(), targets.data(), nullptr, nullptr,
                                         order.data(), inverse.data()) == METIS_OK)
      return {order.begin(), order.end()};
  }
#endif
  return minimum_degree_order(a);
}

}  // namespace septum::detail
