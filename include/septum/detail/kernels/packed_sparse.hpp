#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include <septum/detail/kernels/arena.hpp>
#include <septum/detail/kernels/block_sparse.hpp>
#include <septum/detail/kernels/prefetch.hpp>
#include <septum/detail/kernels/simd.hpp>

namespace septum::detail {

/// A BlockSparse that is laid out for products. An entry takes about half the bytes that it takes in
/// CsrMatrix, and the rows are sorted by length, so that their short loops can be predicted.
///
/// Products act on `Width` vectors at once, stored so that the values of one unknown are adjacent.
template <class T>
class PackedSparse {
 public:
  PackedSparse() = default;

  PackedSparse(const BlockSparse<T>& a, Arena* arena)
      : fields_(a.fields),
        rows_(a.nodes(), arena),
        columns_(a.columns.size(), arena),
        values_(a.values.size(), arena) {
    for (int i = 0; i < a.nodes(); ++i)
      rows_[i] = {static_cast<std::uint16_t>(a.offsets[i + 1] - a.offsets[i]), static_cast<std::uint16_t>(i)};
    std::sort(rows_.begin(), rows_.end());
    const int size = fields_ * fields_;
    std::uint16_t* column = columns_.data();
    T* value = values_.data();
    for (const auto [length, node] : rows_) {
      column = std::copy_n(a.columns.data() + a.offsets[node], length, column);
      value = std::copy_n(a.values.data() + a.offsets[node] * size, length * size, value);
    }
  }

  [[nodiscard]] int unknowns() const { return count(rows_) * fields_; }
  [[nodiscard]] std::size_t bytes() const { return rows_.bytes() + columns_.bytes() + values_.bytes(); }

  /// Where it starts in its arena.
  [[nodiscard]] const void* start() const { return rows_.data(); }

  /// Calls visit(row, column, value) for the entries in the rows of the nodes first .. last - 1.
  template <class Visit>
  void for_each(int first, int last, const Visit& visit) const {
    with_fields(fields_, [&](auto fields) {
      int end = 0;
      for (const auto [length, node] : rows_) {
        end += length;
        if (node < first || node >= last) continue;
        for (int k = end - length; k < end; ++k) {
          for (int e = 0; e < fields * fields; ++e)
            visit(node * fields + e / fields, columns_[k] * fields + e % fields,
                  values_[k * fields * fields + e]);
        }
      }
    });
  }

  /// y += A x (product), y += A^T x (adjoint), or both; with several vectors, for the rows of the first
  /// `nodes` nodes alone. `ahead` moves on by half the bytes for each of the two.
  template <Sweep What, int Width>
  void add_times(const T* x, T* y, ReadAhead& ahead, int nodes = BlockSparse<T>::max_nodes) const {
    vectorized([&]<class Isa>(Isa) {
      ReadAhead own = ahead;
      if (fields_ == 1) {
        sweep_rows<What, 1, Width, Isa>(x, y, own, nodes);
      } else if constexpr (Width == 1) {
        sweep_pairs<What, Isa>(x, y, own);
      } else {
        sweep_rows<What, 2, Width, Isa>(x, y, own, nodes);
      }
      ahead = own;
    });
  }

 private:
  struct Row {
    std::uint16_t length;
    std::uint16_t node;
    auto operator<=>(const Row&) const = default;
  };

  static constexpr std::size_t share(Sweep what, int entries) {
    return (entries * sizeof(T) + sizeof(std::uint16_t)) / (what == Sweep::both ? 1 : 2);
  }

  /// For one vector and two fields, with a block in one register.
  template <Sweep What, class Isa>
  [[gnu::always_inline]] void sweep_pairs(const T* x, T* y, ReadAhead& ahead) const {
    using Block = Simd<T, 4, Isa>;
    const T* entries = values_.data();
    const std::uint16_t* column = columns_.data();
    for (const auto [length, node] : rows_) {
      const int i = 2 * node;
      Block sums;
      Block own;
      if constexpr (What != Sweep::product) own = Block::of(x[i], x[i], x[i + 1], x[i + 1]);
      for (const auto* end = column + length; column < end; ++column, entries += 4) {
        ahead.step(share(What, 4));
        const std::ptrdiff_t j = 2 * std::ptrdiff_t{*column};
        Block block = Block::load(entries);
        if constexpr (What != Sweep::adjoint) sums.add_product(block, Block::load_pairs(x + j));
        if constexpr (What != Sweep::product) {
          block.multiply(own);
          block.halves_added().add_to(y + j);
        }
      }
      if constexpr (What != Sweep::adjoint) {
        y[i] += sums[0] + sums[1];
        y[i + 1] += sums[2] + sums[3];
      }
    }
  }

  template <Sweep What, int Fields, int Width, class Isa>
  [[gnu::always_inline]] void sweep_rows(const T* x, T* y, ReadAhead& ahead, int nodes) const {
    constexpr int size = Fields * Fields;
    const T* blocks = values_.data();
    const std::uint16_t* columns = columns_.data();
    for (const auto [length, node] : rows_) {
      if (node < nodes) sweep_row<What, Fields, Width, Isa>(node, {columns, length}, blocks, x, y, ahead);
      columns += length;
      blocks += length * size;
    }
  }

  template <Sweep What, int Fields, int Width, class Isa>
  [[gnu::always_inline]] static void sweep_row(int i, std::span<const std::uint16_t> columns, const T* block,
                                               const T* x, T* y, ReadAhead& ahead) {
    using Values = Simd<T, Width, Isa>;
    // NOLINTBEGIN(modernize-avoid-c-arrays): these must become registers
    Values own[Fields];
    Values sums[Fields * Fields];
    // NOLINTEND(modernize-avoid-c-arrays)
#pragma GCC unroll 2
    for (int f = 0; f < Fields; ++f) {
      if constexpr (What != Sweep::product) own[f] = Values::load(x + (i * Fields + f) * Width);
    }
    for (const std::ptrdiff_t j : columns) {
      ahead.step(share(What, Fields * Fields));
#pragma GCC unroll 2
      for (int g = 0; g < Fields; ++g) {
        Values in;
        Values out;
        if constexpr (What != Sweep::adjoint) in = Values::load(x + (j * Fields + g) * Width);
        if constexpr (What != Sweep::product) out = Values::load(y + (j * Fields + g) * Width);
#pragma GCC unroll 2
        for (int f = 0; f < Fields; ++f) {
          if constexpr (What != Sweep::adjoint) sums[f * Fields + g].add_product(in, block[f * Fields + g]);
          if constexpr (What != Sweep::product) out.add_product(own[f], block[f * Fields + g]);
        }
        if constexpr (What != Sweep::product) out.store(y + (j * Fields + g) * Width);
      }
      block += Fields * Fields;
    }
#pragma GCC unroll 2
    for (int f = 0; f < Fields; ++f) {
      if constexpr (Fields == 2) sums[2 * f].add(sums[2 * f + 1]);
      if constexpr (What != Sweep::adjoint) sums[f * Fields].add_to(y + (i * Fields + f) * Width);
    }
  }

  int fields_ = 1;
  Packed<Row> rows_;
  Packed<std::uint16_t> columns_;
  Packed<T> values_;
};

}  // namespace septum::detail
