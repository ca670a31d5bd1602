#pragma once

#include <algorithm>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/core/disjoint_sets.hpp>
#include <septum/detail/core/team.hpp>

namespace septum::detail {

/// The connected pieces of the graph of those entries for which connects(i, j, value) holds. Each thread
/// joins the rows of its own range, and the few rows that reach into another range are then visited again.
template <ScalarType Scalar>
Grouping connected_pieces(const CsrMatrix<Scalar>& a, const Team& team, const auto& connects) {
  DisjointSets sets(a.rows);
  const int range = std::max(Team::chunks(a.rows, team.size()), Team::chunk_size);
  std::vector<char> leaves_range(a.rows, 0);
  team.for_ranges(a.rows, range, [&](int first, int last) {
    for (int i = first; i < last; ++i) {
      a.for_row(i, [&](int j, Scalar value) {
        if (j < first || j >= last) {
          leaves_range[i] = 1;
        } else if (connects(i, j, value)) {
          sets.join(i, j);
        }
      });
    }
  });
  for (int i = 0; i < a.rows; ++i) {
    if (leaves_range[i] == 0) continue;
    a.for_row(i, [&, first = i - i % range](int j, Scalar value) {
      if ((j < first || j - first >= range) && connects(i, j, value)) sets.join(i, j);
    });
  }
  return sets.grouping();
}

}  // namespace septum::detail
