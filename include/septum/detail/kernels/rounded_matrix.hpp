#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <memory>
#include <vector>

#include <septum/detail/kernels/arena.hpp>
#include <septum/detail/kernels/prefetch.hpp>
#include <septum/detail/kernels/simd.hpp>

namespace septum::detail {

/// A dense matrix whose entries are rounded to multiples of one `quantum`. Each tile of 8 x 8 takes as few
/// bits an entry as its largest needs: none, 8, 16, or those of a float.
///
/// A word holds one row of two or four columns, and a column is read by shifting it to the top and
/// converting the whole word. The bits below it then add less than a quantum, which the rounding allows for.
class RoundedMatrix {
 public:
  static constexpr int side = 8;

  static constexpr int pad(int length) { return round_up(length, side); }

  RoundedMatrix() = default;

  /// fill(j, column) writes the entries of column j that are not zero. `rows` is a multiple of `side`.
  template <class Fill>
  RoundedMatrix(int rows, int cols, float quantum, Arena& arena, const Fill& fill)
      : panels_(pad(cols) / side), quantum_(quantum) {
    std::vector<std::uint16_t> plan;
    std::vector<std::uint32_t> words;
    words.reserve(static_cast<std::size_t>(rows) * cols / 4);
    std::vector<float> panel(static_cast<std::size_t>(rows) * side);
    for (int first = 0; first < cols; first += side) {
      std::ranges::fill(panel, 0.0F);
      for (int j = first; j < std::min(first + side, cols); ++j) fill(j, panel.data() + (j - first) * rows);
      vectorized([&]<class Isa>(Isa) { encode<Isa>(panel.data(), rows, plan, words); });
    }
    plan_ = Packed<std::uint16_t>(plan, &arena);
    words_ = Packed<std::uint32_t>(words, &arena);
  }

  /// Padded to whole tiles, as all vectors are.
  [[nodiscard]] int cols() const { return panels_ * side; }

  /// The vectors that share the work of decoding the entries.
  static constexpr int block = 4;

  /// `count` pairs of vectors, in[k] = in + k step and likewise out[k]. A product also reads ahead over
  /// `between` bytes, which lie between this matrix and the next.
  struct Operands {
    const float* in;
    float* out;
    int count = 1;
    std::ptrdiff_t step = 0;
    std::size_t between = 0;
  };

  /// out = A^T in
  void apply_adjoint(const Operands& v) const { in_blocks<Sweep::adjoint>(v); }

  /// out += A in
  void add_product(const Operands& v) const { in_blocks<Sweep::product>(v); }

  /// out += A A^T in, which is positive semidefinite however A is rounded. It reads each panel from memory
  /// once.
  void add_square(const Operands& v) const { in_blocks<Sweep::both>(v); }

  [[nodiscard]] std::size_t bytes() const { return plan_.bytes() + words_.bytes(); }

 private:
  /// Columns c and c + pairs are worked on together, and their words are adjacent.
  static constexpr int pairs = side / 2;

  template <class Isa>
  using Pair = Simd<float, 2 * side, Isa>;

  /// Where a sweep is in plan_ and words_.
  struct Cursor {
    const std::uint16_t* plan;
    const std::uint32_t* words;
    ReadAhead ahead;
  };

  static constexpr int words_in_tile(int bits) { return side * side * bits / 32; }

  /// The factor that turns a converted word into a number of quanta.
  static constexpr float unit(int bits) { return 1.0F / static_cast<float>(1U << (32 - bits)); }

  /// Entries below this many quanta fit into so many bits, with room for the rounding.
  static constexpr float limit(int bits) { return static_cast<float>((1 << (bits - 1)) - 2); }

  template <class Isa>
  [[gnu::always_inline]] void encode(float* panel, int rows, std::vector<std::uint16_t>& plan,
                                     std::vector<std::uint32_t>& words) const {
    using Column = Simd<float, side, Isa>;
    std::vector<int> bits(rows / side);
    for (int top = 0; top < rows; top += side) {
      Column squares;
      for (int c = 0; c < side; ++c) {
        Column column = Column::load(panel + c * rows + top);
        column.scale(1 / quantum_);
        column.store(panel + c * rows + top);
        squares.add_product(column, column);
      }
      const float sum = squares.sum();
      float largest = 0;
      for (int e = 0; !(sum < limit(8) * limit(8)) && e < side * side; ++e)
        largest = std::max(largest, std::abs(panel[e / side * rows + top + e % side]));
      bits[top / side] = sum <= negligible_tile_squares ? 0
                         : largest < limit(8)           ? 8
                         : largest < limit(16)          ? 16
                                                        : 32;
    }
    encode_tiles<8>(panel, rows, bits, plan, words);
    encode_tiles<16>(panel, rows, bits, plan, words);
    encode_tiles<32>(panel, rows, bits, plan, words);
  }

  template <int Bits>
  [[gnu::always_inline]] static void encode_tiles(const float* panel, int rows, const std::vector<int>& bits,
                                                  std::vector<std::uint16_t>& plan,
                                                  std::vector<std::uint32_t>& words) {
    constexpr int in_word = 32 / Bits;
    // Adding this leaves the nearest integer in the last bits of a float.
    constexpr float rounder = 0x1.8p23F;
    const auto tiles = std::ranges::count(bits, Bits);
    plan.push_back(static_cast<std::uint16_t>(tiles));
    words.resize(words.size() + tiles * words_in_tile(Bits));
    std::uint32_t* next = words.data() + (words.size() - tiles * words_in_tile(Bits));
    for (int t = 0; t < rows / side; ++t) {
      if (bits[t] != Bits) continue;
      plan.push_back(static_cast<std::uint16_t>(t));
      for (int group = 0; group < side / in_word; ++group) {
        const int first = group % 2 * pairs + group / 2 * in_word;
        std::array<std::uint32_t, side> word{};
        for (int c = first + in_word - 1; c >= first; --c) {
          const float* column = panel + c * rows + t * side;
          for (int i = 0; i < side; ++i) {
            if constexpr (Bits == 32) {
              word[i] = std::bit_cast<std::uint32_t>(column[i]);
            } else {
              const std::uint32_t lower = word[i] >> Bits;
              const float rest =
                  column[i] - static_cast<float>(static_cast<std::int32_t>(lower)) * unit(Bits);
              word[i] = lower | std::bit_cast<std::uint32_t>(rest + rounder) << (32 - Bits);
            }
          }
        }
        next = std::ranges::copy(word, next).out;
      }
    }
  }

  template <int Bits, class Isa>
  [[gnu::always_inline]] static Pair<Isa> pair(const std::uint32_t* tile, int c) {
    constexpr int in_word = 32 / Bits;
    if constexpr (Bits == 32) return Pair<Isa>::load(reinterpret_cast<const float*>(tile) + c * 2 * side);
    return Pair<Isa>::convert(tile + c / in_word * 2 * side, c % in_word * Bits);
  }

  /// For one of `Uses` passes over a tile.
  template <int Bits, int Uses>
  [[gnu::always_inline]] static void read_ahead(Cursor& at) {
    constexpr std::size_t bytes = words_in_tile(Bits) * sizeof(std::uint32_t) / Uses;
#pragma GCC unroll 4
    for (std::size_t done = 0; done < bytes; done += cache_line) at.ahead.step(std::min(bytes, cache_line));
  }

  // NOLINTBEGIN(modernize-avoid-c-arrays): these must become registers

  /// The two products of one panel with `Width` vectors, which lie `step` apart.
  template <int Width, int Uses, class Isa>
  struct PanelKernels {
    using Lanes = Pair<Isa>;
    /// The pairs of columns whose sums fit into the registers together.
    static constexpr int summed = Width == 1 || Isa::bytes == 64 ? pairs : 1;
    static constexpr int passes = Uses * pairs / summed;

    /// Adds the tiles of one kind, times x, to the sums of the pairs from `First` on. The sums are in the
    /// unit of the narrowest kind, which is the commonest and so needs no scaling.
    template <int Bits, int First>
    [[gnu::always_inline]] static void sum_tiles(Cursor& at, const float* x, std::ptrdiff_t step,
                                                 Lanes (&sums)[Width][pairs]) {
      for (int tiles = *at.plan++; tiles > 0; --tiles, at.words += words_in_tile(Bits)) {
        read_ahead<Bits, passes>(at);
        const float* rows = x + *at.plan++ * side;
        Lanes entries[summed];
#pragma GCC unroll 4
        for (int c = 0; c < summed; ++c) {
          entries[c] = pair<Bits, Isa>(at.words, First + c);
          if constexpr (Bits > 8 && Width > 1) entries[c].scale(unit(Bits) / unit(8));
        }
#pragma GCC unroll 4
        for (int k = 0; k < Width; ++k) {
          Lanes in = Lanes::load_twice(rows + k * step);
          if constexpr (Bits > 8 && Width == 1) in.scale(unit(Bits) / unit(8));
#pragma GCC unroll 4
          for (int c = 0; c < summed; ++c) sums[k][First + c].add_product(entries[c], in);
        }
      }
    }

    template <int First = 0>
    [[gnu::always_inline]] static void sum_panel(Cursor& at, const float* x, std::ptrdiff_t step,
                                                 Lanes (&sums)[Width][pairs]) {
      const Cursor start = at;
      sum_tiles<8, First>(at, x, step, sums);
      sum_tiles<16, First>(at, x, step, sums);
      sum_tiles<32, First>(at, x, step, sums);
      if constexpr (First + summed < pairs) {
        at = {start.plan, start.words, at.ahead};
        sum_panel<First + summed>(at, x, step, sums);
      }
    }

    /// u = quantum P^T x
    [[gnu::always_inline]] static void adjoint(Cursor& at, const float* x, std::ptrdiff_t step, float quantum,
                                               float (&u)[Width][side]) {
      Lanes sums[Width][pairs];
      sum_panel(at, x, step, sums);
#pragma GCC unroll 4
      for (int k = 0; k < Width; ++k) {
        // Each quarter then holds a partial sum for each of four columns.
        const Lanes quarters = Lanes::pairs_added(Lanes::pairs_added(sums[k][0], sums[k][1]),
                                                  Lanes::pairs_added(sums[k][2], sums[k][3]));
#pragma GCC unroll 2
        for (int h = 0; h < 2; ++h) {
          auto columns = quarters.half(h).halves_added();
          columns.scale(unit(8));
          columns.scale(quantum);
          columns.store(u[k] + h * pairs);
        }
      }
    }

    /// Adds the tiles of one kind, times u, to y.
    template <int Bits>
    [[gnu::always_inline]] static void add_tiles(Cursor& at, const Lanes (&u)[Width][pairs], float* y,
                                                 std::ptrdiff_t step) {
      for (int tiles = *at.plan++; tiles > 0; --tiles, at.words += words_in_tile(Bits)) {
        read_ahead<Bits, Uses>(at);
        float* rows = y + *at.plan++ * side;
        Lanes entries[pairs];
#pragma GCC unroll 4
        for (int c = 0; c < pairs; ++c) entries[c] = pair<Bits, Isa>(at.words, c);
#pragma GCC unroll 4
        for (int k = 0; k < Width; ++k) {
          Lanes sum = entries[0];
          sum.multiply(u[k][0]);
#pragma GCC unroll 4
          for (int c = 1; c < pairs; ++c) sum.add_product(entries[c], u[k][c]);
          auto out = Simd<float, side, Isa>::load(rows + k * step);
          out.add_product(sum.halves_added(), unit(Bits));
          out.store(rows + k * step);
        }
      }
    }

    /// y += quantum P u
    [[gnu::always_inline]] static void product(Cursor& at, const float (&u)[Width][side], float quantum,
                                               float* y, std::ptrdiff_t step) {
      Lanes factors[Width][pairs];
#pragma GCC unroll 16
      for (int e = 0; e < Width * pairs; ++e) {
        const float two[] = {u[e / pairs][e % pairs], u[e / pairs][e % pairs + pairs]};
        factors[e / pairs][e % pairs] = Lanes::of_halves(two);
        factors[e / pairs][e % pairs].scale(quantum);
      }
      add_tiles<8>(at, factors, y, step);
      add_tiles<16>(at, factors, y, step);
      add_tiles<32>(at, factors, y, step);
    }
  };

  template <Sweep What, int Width>
  void sweep_panels(const float* in, float* out, std::ptrdiff_t step, std::size_t between) const {
    vectorized<64>([&]<class Isa>(Isa) {
      using Kernels = PanelKernels<Width, What == Sweep::both ? 2 : 1, Isa>;
      Cursor at{plan_.data(), words_.data(), ReadAhead(plan_.data(), rounded_prefetch_bytes)};
      at.ahead.fetch(plan_.bytes() + between);
      for (int p = 0; p < panels_; ++p) {
        const Cursor start = at;
        float u[Width][side];
        if constexpr (What == Sweep::product) {
          for (int k = 0; k < Width; ++k) std::copy_n(in + k * step + p * side, side, u[k]);
        } else {
          Kernels::adjoint(at, in, step, quantum_, u);
        }
        if constexpr (What == Sweep::adjoint) {
          for (int k = 0; k < Width; ++k) std::copy_n(u[k], side, out + k * step + p * side);
        } else {
          at = {start.plan, start.words, at.ahead};
          Kernels::product(at, u, quantum_, out, step);
        }
      }
    });
  }

  /// Later blocks find the matrix in the cache.
  template <Sweep What>
  void in_blocks(const Operands& v) const {
    int k = 0;
    for (; k + block <= v.count; k += block)
      sweep_panels<What, block>(v.in + k * v.step, v.out + k * v.step, v.step, v.between);
    for (; k < v.count; ++k) sweep_panels<What, 1>(v.in + k * v.step, v.out + k * v.step, 0, v.between);
  }

  // NOLINTEND(modernize-avoid-c-arrays)

  int panels_ = 0;
  float quantum_ = 1;
  /// For each panel and each number of bits: how many tiles there are, then the place of each.
  Packed<std::uint16_t> plan_;
  Packed<std::uint32_t> words_;
};

}  // namespace septum::detail
