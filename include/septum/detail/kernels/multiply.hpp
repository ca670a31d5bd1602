#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/kernels/simd.hpp>

// The one dense product behind the set-up. Unlike Eigen's it skips the zeros of triangular operands, takes
// its registers from the processor and not from the compiler's flags, and compiles in a second.
namespace septum::detail {

enum class Triangle { full, upper, lower };

/// Part of a dense matrix, or its adjoint. A triangular operand holds zeros in its other triangle; of a
/// triangular result, the other triangle is left alone.
template <class T>
struct MatrixView {
  T* data;
  int rows;
  int cols;
  std::ptrdiff_t down;
  std::ptrdiff_t across;
  Triangle shape = Triangle::full;
  bool conjugated = false;

  T& operator()(int i, int j) const { return data[i * down + j * across]; }

  [[nodiscard]] MatrixView block(int i, int j, int height, int width) const {
    return {data + i * down + j * across, height, width, down, across, Triangle::full, conjugated};
  }

  [[nodiscard]] MatrixView as(Triangle other) const {
    return {data, rows, cols, down, across, other, conjugated};
  }

  [[nodiscard]] MatrixView adjoint() const {
    const Triangle flipped = shape == Triangle::full    ? shape
                             : shape == Triangle::upper ? Triangle::lower
                                                        : Triangle::upper;
    return {data, cols, rows, across, down, flipped, !conjugated};
  }

  void set_zero() const {
    for (int j = 0; j < cols; ++j) std::fill_n(data + j * across, rows, T(0));
  }

  operator MatrixView<const T>() const {  // NOLINT(google-explicit-constructor)
    return {data, rows, cols, down, across, shape, conjugated};
  }
};

/// Of a column-major Eigen matrix or block.
template <class Matrix>
auto matrix_view(Matrix&& a) {
  return MatrixView<std::remove_pointer_t<decltype(a.data())>>{
      a.data(), static_cast<int>(a.rows()), static_cast<int>(a.cols()), 1, a.outerStride()};
}

template <class T>
using Operand = MatrixView<const std::type_identity_t<T>>;

/// C += factor A B, in tiles of C that are two registers high and six columns wide. A strip of A is copied
/// into the first-level cache, and B is read in place.
template <class T, class Isa>
class TiledProduct {
 public:
  [[gnu::always_inline]] static void run(const MatrixView<T>& c, T factor, const Operand<T>& a,
                                         const Operand<T>& b) {
    alignas(cache_line) T strip[depth * height];  // NOLINT(modernize-avoid-c-arrays): not initialized
    for (int k = 0; k < a.cols; k += depth) {
      for (int i = 0; i < c.rows; i += height) {
        const int first = std::max(k, a.shape == Triangle::upper ? i : 0);
        const int last = std::min({k + depth, a.cols, a.shape == Triangle::lower ? i + height : a.cols});
        if (first >= last) continue;
        pack(a.block(i, first, std::min(height, c.rows - i), last - first), strip);
        const int end = c.shape == Triangle::lower ? std::min(c.cols, i + height) : c.cols;
        for (int j = c.shape == Triangle::upper ? i : 0; j < end; j += width) {
          const int from = std::max(first, b.shape == Triangle::lower ? j : 0);
          const int to = std::min(last, b.shape == Triangle::upper ? j + width : last);
          if (from >= to) continue;
          add_tile(c, i, j, factor, strip + (from - first) * height,
                   b.block(from, j, to - from, std::min(width, end - j)));
        }
      }
    }
  }

 private:
  static constexpr int height = 2 * Isa::bytes / sizeof(T);
  static constexpr int width = product_tile_width;
  static constexpr int depth = product_strip_depth;
  using Column = Simd<T, height, Isa>;

  [[gnu::always_inline]] static void pack(const Operand<T>& a, T* strip) {
    if (a.rows == height && a.down == 1) {
      for (int k = 0; k < a.cols; ++k) Column::load(&a(0, k)).store(strip + k * height);
    } else if (a.rows == height) {
      for (int k = 0; k < a.cols; ++k) {
#pragma GCC unroll 16
        for (int i = 0; i < height; ++i) strip[k * height + i] = a(i, k);
      }
    } else {
      for (int k = 0; k < a.cols; ++k) {
        Column().store(strip + k * height);
        for (int i = 0; i < a.rows; ++i) strip[k * height + i] = a(i, k);
      }
    }
  }

  [[gnu::always_inline]] static void add_tile(const MatrixView<T>& c, int i, int j, T factor, const T* strip,
                                              const Operand<T>& b) {
    // NOLINTBEGIN(modernize-avoid-c-arrays): these must become registers
    Column sums[width];
    std::ptrdiff_t offsets[width];
    // NOLINTEND(modernize-avoid-c-arrays)
#pragma GCC unroll 6
    for (int n = 0; n < width; ++n) offsets[n] = std::min(n, b.cols - 1) * b.across;
    const T* row = b.data;
#pragma GCC unroll 2
    for (const T* end = strip + b.rows * height; strip < end; strip += height, row += b.down) {
      const Column column = Column::load(strip);
#pragma GCC unroll 6
      for (int n = 0; n < width; ++n) sums[n].add_product(column, row[offsets[n]]);
    }

    const bool on_diagonal = c.shape != Triangle::full && i < j + width && j < i + height;
    if (!on_diagonal && i + height <= c.rows) {
#pragma GCC unroll 6
      for (int n = 0; n < width; ++n) {
        if (n >= b.cols) continue;
        sums[n].scale(factor);
        sums[n].add_to(&c(i, j + n));
      }
      return;
    }
    T tile[width * height];  // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 6
    for (int n = 0; n < width; ++n) sums[n].store(tile + n * height);
    for (int n = 0; n < b.cols; ++n) {
      const int top = c.shape == Triangle::lower ? std::max(i, j + n) : i;
      const int bottom = std::min({i + height, c.rows, c.shape == Triangle::upper ? j + n + 1 : c.rows});
      T* column = &c(0, j + n);
#pragma GCC unroll 1
      for (int m = top; m < bottom; ++m) column[m] += factor * tile[n * height + m - i];
    }
  }
};

/// C += factor A B. The columns of C are contiguous, and it overlaps neither A nor B.
template <ScalarType T>
void multiply_add(const MatrixView<T>& c, double factor, const Operand<T>& a, const Operand<T>& b) {
  if constexpr (is_complex<T>) {
    const auto copy = [](const Operand<T>& from) {
      DenseMatrix<T> to(from.rows, from.cols);
      for (int j = 0; j < from.cols; ++j) {
        for (int i = 0; i < from.rows; ++i) to(i, j) = from.conjugated ? conj(from(i, j)) : from(i, j);
      }
      return to;
    };
    const DenseMatrix<T> product = copy(a) * copy(b);
    for (int j = 0; j < c.cols; ++j) {
      const int last = c.shape == Triangle::upper ? std::min(j + 1, c.rows) : c.rows;
      for (int i = c.shape == Triangle::lower ? j : 0; i < last; ++i)
        c(i, j) += static_cast<Real<T>>(factor) * product(i, j);
    }
  } else {
    vectorized<64>([&]<class Isa>(Isa) { TiledProduct<T, Isa>::run(c, static_cast<T>(factor), a, b); });
  }
}

/// C = factor A B
template <ScalarType T>
void multiply(const MatrixView<T>& c, double factor, const Operand<T>& a, const Operand<T>& b) {
  c.set_zero();
  multiply_add(c, factor, a, b);
}

}  // namespace septum::detail
