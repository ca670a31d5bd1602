#pragma once

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>

namespace septum::detail {

/// The two entries that couple a pair of unknowns, on the pattern of A + A^T.
template <ScalarType Scalar>
struct PairedEntries {
  CsrMatrix<Scalar> a;
  /// The real part of a_ji, in the place of a_ij.
  std::vector<Real<Scalar>> mirrored;

  explicit PairedEntries(CsrMatrix<Scalar> matrix) : a(std::move(matrix)) {
    CsrMatrix<Scalar> transposed = a.adjoint();
    if (transposed.offsets != a.offsets || transposed.columns != a.columns) {
      a = CsrMatrix<Scalar>::from_entries(a.rows, a.rows, [&](auto&& visit) {
        a.for_each(visit);
        transposed.for_each([&](int i, int j, Scalar /*value*/) { visit(i, j, 0); });
      });
      transposed = a.adjoint();
    }
    mirrored.reserve(transposed.values.size());
    for (const Scalar value : transposed.values) mirrored.push_back(std::real(value));
  }

  /// For the entry in place k, how much flows from its column to its row. It is negative against the flow.
  [[nodiscard]] double inflow(int k) const { return mirrored[k] - std::real(a.values[k]); }

  /// The least diffusion between the two that leaves neither entry positive, as far as the flow is to blame.
  [[nodiscard]] double upwinding(int k) const {
    return std::clamp<double>(std::max(mirrored[k], std::real(a.values[k])), 0, std::abs(inflow(k)));
  }
};

/// The unknowns from upwind to downwind, in which a convective matrix is nearly lower triangular. The next is
/// always the one with the least share of its flow still to come in, which also cuts closed streamlines.
template <ScalarType Scalar>
std::vector<int> flow_order(const PairedEntries<Scalar>& pairs) {
  const CsrMatrix<Scalar>& a = pairs.a;
  std::vector<double> awaited(a.rows, 0);
  std::vector<double> flow(a.rows, 0);
  std::priority_queue<std::pair<float, int>> next;
  const auto enqueue = [&](int i) {
    next.emplace(flow[i] > 0 ? static_cast<float>(-awaited[i] / flow[i]) : 0, -i);
  };
  for (int i = 0; i < a.rows; ++i) {
    for (int k = a.offsets[i]; k < a.offsets[i + 1]; ++k) {
      awaited[i] += std::max(pairs.inflow(k), 0.0);
      flow[i] += std::abs(pairs.inflow(k));
    }
    enqueue(i);
  }
  std::vector<int> order;
  std::vector<char> is_placed(a.rows, 0);
  while (count(order) < a.rows) {
    const int i = -next.top().second;
    next.pop();
    if (std::exchange(is_placed[i], 1) != 0) continue;
    order.push_back(i);
    for (int k = a.offsets[i]; k < a.offsets[i + 1]; ++k) {
      if (is_placed[a.columns[k]] != 0 || pairs.inflow(k) >= 0) continue;
      awaited[a.columns[k]] += pairs.inflow(k);
      enqueue(a.columns[k]);
    }
  }
  return order;
}

}  // namespace septum::detail
