#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/kernels/arena.hpp>
#include <septum/detail/kernels/block_sparse.hpp>
#include <septum/detail/kernels/elimination.hpp>
#include <septum/detail/kernels/frontal_tree.hpp>
#include <septum/detail/kernels/prefetch.hpp>

namespace septum::detail {

/// A multifrontal Cholesky factorization that is laid out for solving. Each front stores
///
///     G = [ W^T ; -A21 A11^-1 ],    W W^T = A11^-1,
///
/// so that both sweeps are plain products, with no division and no dependence within a front. G lies in
/// panels of four columns, each a run of tiles eight rows high. The forward sweep streams them from memory,
/// and the backward sweep finds them in the cache.
template <std::floating_point T>
class FrontalCholesky {
 public:
  /// `upper` is the U of A = U + U^T, in the tree's order. Returns nothing if A is not positive definite.
  static std::optional<FrontalCholesky> factorize(std::shared_ptr<const FrontalTree> tree,
                                                  const BlockSparse<T>& upper, Arena& arena) {
    FrontalCholesky factor(std::move(tree), upper.fields, arena);
    if (!factor.compute(upper)) return {};
    return factor;
  }

  [[nodiscard]] const std::shared_ptr<const FrontalTree>& tree() const { return tree_; }
  [[nodiscard]] std::size_t bytes() const { return fronts_.bytes() + later_.bytes() + entries_.bytes(); }

  /// A solve needs this many values of work space for each vector, behind the padded vectors themselves.
  [[nodiscard]] int work_size() const { return tallest_ + 2 * tile_rows; }

  /// x <- A^-1 x, for `Width` vectors that are stored as PackedSparse takes them. `ahead` moves on by
  /// bytes().
  template <int Width>
  void solve(T* x, ReadAhead& ahead) const {
    T* work = x + padded(order_) * Width;
    vectorized<(Width > 1 ? 64 : 32)>([&]<class Isa>(Isa) {
      ReadAhead own = ahead;
      fields_ == 2 ? sweep_fronts<2, Width, Isa>(x, work, own) : sweep_fronts<1, Width, Isa>(x, work, own);
      ahead = own;
    });
  }

 private:
  using Front = FrontalTree::Front;
  static constexpr int tile_rows = 8;
  static constexpr int tile_cols = 4;
  static constexpr std::size_t half_a_tile = tile_rows * tile_cols * sizeof(T) / 2;

  /// The size of a front, counted in unknowns and not in nodes.
  struct Extent {
    int width;
    int height;
    [[nodiscard]] int padded() const { return round_up(height, tile_rows); }
    /// The first stored row of the panel that starts at `column`.
    static int top(int column) { return column / tile_rows * tile_rows; }
    [[nodiscard]] std::size_t size() const {
      std::size_t entries = 0;
      for (int j = 0; j < width; j += tile_cols) entries += (padded() - top(j)) * tile_cols;
      return entries;
    }
  };

  FrontalCholesky(std::shared_ptr<const FrontalTree> tree, int fields, Arena& arena)
      : tree_(std::move(tree)),
        fields_(fields),
        order_(count(tree_->order()) * fields),
        fronts_(tree_->fronts(), &arena),
        later_(tree_->all_later(), &arena) {
    std::size_t size = 0;
    for (const Front& front : fronts_) {
      size += extent(front, fields).size();
      tallest_ = std::max(tallest_, extent(front, fields).padded());
    }
    entries_ = Packed<T>(size, &arena);
  }

  static Extent extent(const Front& front, int fields) {
    return {front.width * fields, (front.width + front.end - front.start) * fields};
  }

  bool compute(const BlockSparse<T>& upper) {
    const auto fronts = tree_->fronts();
    std::vector<DenseMatrix<T>> matrices(fronts.size());
    std::vector<std::vector<int>> children(tree_->order().size());  // by the first node that they couple
    std::vector<int> row_of(children.size());
    T* panels = entries_.data();
    for (int s = 0; s < count(fronts); ++s) {
      const Front& front = fronts[s];
      const Extent size = extent(front, fields_);
      const auto later = tree_->later(front);
      for (int i = 0; i < front.width; ++i) row_of[front.first + i] = i * fields_;
      for (int i = 0; i < count(later); ++i) row_of[later[i]] = size.width + i * fields_;
      DenseMatrix<T>& a = matrices[s];
      a.setZero(size.height, size.height);
      for (int node = front.first; node < front.first + front.width; ++node) {
        add_column(upper, node, row_of, a);
        for (const int child : children[node])
          add_update(std::exchange(matrices[child], {}), fronts[child], row_of, a);
      }
      if (!DenseElimination<T>::eliminate(matrix_view(a), size.width)) return false;
      store(a, size, panels);
      panels += size.size();
      if (!later.empty()) children[later[0]].push_back(s);
    }
    return true;
  }

  void add_column(const BlockSparse<T>& upper, int node, std::span<const int> row_of,
                  DenseMatrix<T>& a) const {
    upper.for_row(node, [&](int other, const T* block) {
      for (int e = 0; e < fields_ * fields_; ++e)
        a(row_of[other] + e % fields_, row_of[node] + e / fields_) += other == node ? 2 * block[e] : block[e];
    });
  }

  /// Adds the Schur complement that a child has left in the corner of its matrix.
  void add_update(const DenseMatrix<T>& from, const Front& child, std::span<const int> row_of,
                  DenseMatrix<T>& a) const {
    const auto nodes = tree_->later(child);
    const int corner = child.width * fields_;
    with_fields(fields_, [&](auto fields) {
      for (int j = 0; j < count(nodes) * fields; ++j) {
        const T* source = &from(corner, corner + j);
        T* target = &a(0, row_of[nodes[j / fields]] + j % fields);
        for (int i = j / fields; i < count(nodes); ++i) {
          Simd<T, fields, Registers<16>>::load(source + i * fields).add_to(target + row_of[nodes[i]]);
        }
      }
    });
  }

  static void store(DenseMatrix<T>& a, const Extent& size, T* panel) {
    std::fill_n(panel, size.size(), T(0));
    for (int first = 0; first < size.width; first += tile_cols) {
      const int top = Extent::top(first);
      for (int j = first; j < std::min(first + tile_cols, size.width); ++j) {
        T* column = panel + (j - first) * tile_rows;
        for (int i = j; i < size.height; ++i) {
          const auto row = static_cast<unsigned>(i - top);
          column[row / tile_rows * tile_rows * tile_cols + row % tile_rows] =
              i < size.width ? a(j, i) : a(i, j);
        }
      }
      panel += (size.padded() - top) * tile_cols;
    }
  }

  static bool is_zero(const T* x, int size) {
    return size == 0 || (x[0] == 0 && std::memcmp(x, x + 1, (size - 1) * sizeof(T)) == 0);
  }

  /// Each front gathers its rows into `work`, or scatters them from there.
  template <int Fields, int Width, class Isa>
  [[gnu::always_inline]] void sweep_fronts(T* x, T* work, ReadAhead& ahead) const {
    using Node = Simd<T, Fields * Width, Isa>;
    constexpr int node_size = Fields * Width;
    const std::span<const Front> fronts(fronts_.data(), fronts_.size());
    const auto later = [&](const Front& front) {
      return std::span(later_.data() + front.start, later_.data() + front.end);
    };
    const T* panels = entries_.data();
    for (const Front& front : fronts) {
      const Extent size = extent(front, Fields);
      T* own = x + front.first * node_size;
      // Where the right-hand sides are sparse, most fronts have nothing to pass on.
      if (Width > 1 && is_zero(own, size.width * Width)) {
        panels += size.size();
        continue;
      }
      std::fill_n(work, size.padded() * Width, T(0));
      for (int j = 0; j < size.width; j += tile_cols) {
        const int rows = size.padded() - Extent::top(j);
        add_panel<Width, Isa>(panels, rows, own + j * Width, work + Extent::top(j) * Width, ahead);
        panels += rows * tile_cols;
      }
      std::copy_n(work, size.width * Width, own);
      const T* values = work + size.width * Width;
      for (const int node : later(front))
        Node::load(std::exchange(values, values + node_size)).add_to(x + node * node_size);
    }
    for (int s = count(fronts) - 1; s >= 0; --s) {
      const Front* front = &fronts[s];
      const Extent size = extent(*front, Fields);
      T* own = x + front->first * node_size;
      T* values = std::copy_n(own, size.width * Width, work);
      for (const int node : later(*front))
        Node::load(x + node * node_size).store(std::exchange(values, values + node_size));
      std::fill_n(values, tile_rows * Width, T(0));
      for (int j = (size.width - 1) / tile_cols * tile_cols; j >= 0; j -= tile_cols) {
        const int rows = size.padded() - Extent::top(j);
        panels -= rows * tile_cols;
        adjoint_panel<Width, Isa>(panels, rows, work + Extent::top(j) * Width, own + j * Width,
                                  size.width - j, ahead);
      }
    }
  }

  // NOLINTBEGIN(modernize-avoid-c-arrays): these must become registers

  /// How a panel is swept: one vector a tile at a time, and several by as many rows as fill a register.
  template <int Width, class Isa>
  struct Step {
    static constexpr int rows = Width == 1 ? tile_rows : Width == 8 && Isa::bytes == 16 * sizeof(T) ? 2 : 1;
    using Values = Simd<T, rows * Width, Isa>;

    /// The entries of those rows in one column, each repeated for all vectors.
    [[gnu::always_inline]] static auto entries(const T* column) {
      if constexpr (Width == 1) {
        return Values::load(column);
      } else if constexpr (rows == 2) {
        return Values::of_halves(column);
      } else {
        return *column;
      }
    }

    /// One entry of each vector, repeated for all those rows.
    [[gnu::always_inline]] static Values repeated(const T* u) {
      if constexpr (Width == 1) {
        return Values::broadcast(*u);
      } else if constexpr (rows == 2) {
        return Values::load_twice(u);
      } else {
        return Values::load(u);
      }
    }

    /// Adds the rows up.
    [[gnu::always_inline]] static void store_sum(const Values& sums, T* u) {
      if constexpr (Width == 1) {
        *u = sums.sum();
      } else if constexpr (rows == 2) {
        sums.halves_added().store(u);
      } else {
        sums.store(u);
      }
    }
  };

  /// y += P u
  template <int Width, class Isa>
  [[gnu::always_inline]] static void add_panel(const T* tile, int rows, const T* u, T* y, ReadAhead& ahead) {
    using S = Step<Width, Isa>;
    typename S::Values factors[tile_cols];
#pragma GCC unroll 4
    for (int c = 0; c < tile_cols; ++c) factors[c] = S::repeated(u + c * Width);
    for (const T* end = tile + rows * tile_cols; tile < end; tile += tile_rows * tile_cols) {
      ahead.step(half_a_tile);
#pragma GCC unroll 8
      for (int i = 0; i < tile_rows; i += S::rows, y += S::rows * Width) {
        auto sum = S::Values::load(y);
#pragma GCC unroll 4
        for (int c = 0; c < tile_cols; ++c) sum.add_product(factors[c], S::entries(tile + c * tile_rows + i));
        sum.store(y);
      }
    }
  }

  /// The first `wanted` entries of u = P^T y
  template <int Width, class Isa>
  [[gnu::always_inline]] static void adjoint_panel(const T* tile, int rows, const T* y, T* u, int wanted,
                                                   ReadAhead& ahead) {
    using S = Step<Width, Isa>;
    // Enough sums to hide the latency of an addition.
    constexpr int sets = Width == tile_rows ? 2 : 1;
    typename S::Values sums[sets][tile_cols];
    for (const T* end = tile + rows * tile_cols; tile < end; tile += tile_rows * tile_cols) {
      ahead.step(half_a_tile);
#pragma GCC unroll 8
      for (int i = 0; i < tile_rows; i += S::rows, y += S::rows * Width) {
        const auto in = S::Values::load(y);
#pragma GCC unroll 4
        for (int c = 0; c < tile_cols; ++c)
          sums[i / S::rows % sets][c].add_product(in, S::entries(tile + c * tile_rows + i));
      }
    }
#pragma GCC unroll 4
    for (int c = 0; c < tile_cols; ++c) {
      if (c >= wanted) continue;
      if constexpr (sets == 2) sums[0][c].add(sums[1][c]);
      S::store_sum(sums[0][c], u + c * Width);
    }
  }

  // NOLINTEND(modernize-avoid-c-arrays)

  std::shared_ptr<const FrontalTree> tree_;
  int fields_;
  int order_;
  int tallest_ = 0;
  // A copy of the tree, which lies beside the entries in memory.
  Packed<Front> fronts_;
  Packed<int> later_;
  Packed<T> entries_;
};

}  // namespace septum::detail
