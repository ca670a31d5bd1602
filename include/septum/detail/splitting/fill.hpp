#pragma once

#include <optional>
#include <vector>

#include <septum/detail/kernels/minimum_degree.hpp>
#include <septum/detail/splitting/node_couplings.hpp>

namespace septum::detail {

/// How many entries the Cholesky factor of a graph without ghosts has in a minimum degree order; or nothing,
/// if they are more than `limit`. Each edge counts in both directions.
inline std::optional<double> factor_entries(const NodeCouplings& graph, double limit) {
  const int n = graph.own_nodes();
  if (n == 0) return 0;
  const auto strengths = CsrMatrix<float>::from_entries(n, n, [&](auto&& visit) {
    for (int node = 0; node < n; ++node) visit(node, node, 1);
    graph.strengths().for_each([&](int i, int j, float /*strength*/) {
      visit(i, j, 1);
      visit(j, i, 1);
    });
  });
  const std::vector<int> order = minimum_degree_order(strengths.offsets, strengths.columns);
  std::vector<int> step_of(n);
  for (int step = 0; step < n; ++step) step_of[order[step]] = step;

  // A row of the factor is what the row of the matrix reaches in the elimination tree.
  std::vector<int> parent(n, -1);
  std::vector<int> seen_in(n, -1);
  const double block = abs2(static_cast<double>(graph.own_rows()) / n);
  double blocks = n / 2.0;
  for (int row = 0; row < n; ++row) {
    for (const int node : strengths.columns_of(order[row])) {
      for (int j = step_of[node]; j < row && seen_in[j] != row; j = parent[j], ++blocks) {
        seen_in[j] = row;
        if (parent[j] < 0) parent[j] = row;
      }
    }
    if (blocks * block > limit) return {};
  }
  return blocks * block;
}

}  // namespace septum::detail
