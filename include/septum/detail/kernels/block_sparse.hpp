#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>

namespace septum::detail {

/// Calls work(std::integral_constant<int, fields>()), for one field or two.
template <class Work>
[[gnu::always_inline]] inline void with_fields(int fields, const Work& work) {
  if (fields == 2) return work(std::integral_constant<int, 2>());
  work(std::integral_constant<int, 1>());
}

/// The entries between two nodes, row by row.
using NodeBlock = std::array<double, 4>;

/// A real sparse matrix on the nodes of one subdomain, with one unknown on each or two.
template <class T>
struct BlockSparse {
  static constexpr int max_nodes = std::numeric_limits<std::uint16_t>::max();

  int fields = 1;
  std::vector<int> offsets = {0};
  std::vector<std::uint16_t> columns = {};
  std::vector<T> values = {};

  /// Unknown s is row rows[s] of `a`. convert(i, j, block) may change a block, and says whether to keep it.
  template <class Convert>
  static BlockSparse from(const CsrMatrix<double>& a, std::span<const int> rows, int fields,
                          const Convert& convert) {
    BlockSparse result{fields};

    std::vector<int> unknown_of(a.rows);
    for (int s = 0; s < count(rows); ++s) unknown_of[rows[s]] = s;
    std::vector<NodeBlock> blocks(rows.size() / fields);
    std::vector<int> seen_in(blocks.size(), -1);
    std::vector<int> neighbours(blocks.size() + 1);
    result.columns.reserve(a.values.size() / fields);
    result.values.reserve(a.values.size());
    with_fields(fields, [&](auto size) {
      for (int i = 0; i < count(blocks); ++i) {
        int found = 0;
        for (int f = 0; f < size; ++f) {
          a.for_row(rows[i * size + f], [&](int column, double value) {
            const int j = unknown_of[column] >> (size - 1);
            neighbours[found] = j;
            found += std::exchange(seen_in[j], i) != i ? 1 : 0;
            blocks[j][f * size + (unknown_of[column] & (size - 1))] = value;
          });
        }
        result.add_row(found, [&](int n, std::uint16_t& column, T* to) {
          NodeBlock block = std::exchange(blocks[neighbours[n]], {});
          if (!convert(i, neighbours[n], block)) return false;
          column = static_cast<std::uint16_t>(neighbours[n]);
          for (int e = 0; e < size * size; ++e) to[e] = static_cast<T>(block[e]);
          return true;
        });
      }
    });
    return result;
  }

  /// The rows of the given nodes, with column j moved to place[j] or dropped if that is negative. With
  /// `upper`, the U of a symmetric U + U^T: the upper triangle, with the diagonal halved.
  [[nodiscard]] BlockSparse select(std::span<const int> nodes, std::span<const int> place, bool upper) const {
    BlockSparse result{fields};
    result.columns.reserve(columns.size());
    result.values.reserve(values.size());
    with_fields(fields, [&](auto size) {
      for (int i = 0; i < count(nodes); ++i) {
        const int first = offsets[nodes[i]];
        result.add_row(offsets[nodes[i] + 1] - first, [&](int n, std::uint16_t& column, T* to) {
          const int j = place[columns[first + n]];
          const T factor = upper && j == i ? 0.5 : 1;
          column = static_cast<std::uint16_t>(j);
          for (int e = 0; e < size * size; ++e) to[e] = factor * values[(first + n) * size * size + e];
          return j >= (upper ? i : 0);
        });
      }
    });
    return result;
  }

  [[nodiscard]] int nodes() const { return count(offsets) - 1; }

  /// Calls visit(column, entries) for the blocks of row i.
  template <class Visit>
  void for_row(int i, const Visit& visit) const {
    for (int k = offsets[i]; k < offsets[i + 1]; ++k) visit(columns[k], &values[k * fields * fields]);
  }

 private:
  /// Appends a row with those of the candidates for which write(n, column, entries) returns true.
  template <class Write>
  void add_row(int candidates, const Write& write) {
    const int size = fields * fields;
    int next = offsets.back();
    columns.resize(next + candidates);
    values.resize(columns.size() * size);
    for (int n = 0; n < candidates; ++n) next += write(n, columns[next], &values[next * size]) ? 1 : 0;
    columns.resize(next);
    values.resize(columns.size() * size);
    offsets.push_back(next);
  }
};

}  // namespace septum::detail
