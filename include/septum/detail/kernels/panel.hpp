#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>

#include <septum/detail/kernels/arena.hpp>
#include <septum/detail/kernels/prefetch.hpp>
#include <septum/detail/kernels/simd.hpp>

// A panel is up to four columns of a matrix, stored as tiles one vector register high, top to bottom.
// Every packed matrix is a sequence of panels, which a product reads once, front to back.
namespace septum::detail {

inline constexpr int panel_width = 4;

/// The rows of a tile. A complex number takes two lanes of a register of reals.
template <class Scalar>
inline constexpr int tile_rows =
    is_complex<Scalar> ? std::max(native_lanes<Real<Scalar>> / 2, 1) : native_lanes<Scalar>;

template <class Scalar>
constexpr int tiles_for(int height) {
  return (height + tile_rows<Scalar> - 1) / tile_rows<Scalar>;
}

template <class Scalar>
constexpr std::size_t panel_size(int height, int width) {
  return static_cast<std::size_t>(tiles_for<Scalar>(height)) * tile_rows<Scalar> * width;
}

template <class Scalar>
constexpr int place_in_panel(int row, int column, int width) {
  constexpr int lanes = tile_rows<Scalar>;
  return (row / lanes * width + column) * lanes + row % lanes;
}

/// `sweep` for complex numbers, whose parts alternate in a register. The products with the real and with the
/// imaginary part of a factor are summed apart, so that a tile needs one exchange of lanes, not one a column.
template <Sweep What, int Width, class Stored, class T>
inline std::array<std::complex<T>, Width> sweep_parts(const Stored* panel, int tiles, const T* x,
                                                      const std::complex<T>* factors, T* y,
                                                      std::size_t apart) {
  constexpr int width = std::min(Width, panel_width);
  constexpr int lanes = native_lanes<T>;
  using Values = NativeSimd<T>;
  std::array<T, lanes> signs{};
  for (int lane = 0; lane < lanes; ++lane) signs[lane] = lane % 2 == 0 ? -1 : 1;
  const auto times_i = [sign = Values::load(signs.data())](const Values& v) {
    Values turned = v.pairs_swapped();
    turned.multiply(sign);
    return turned;
  };
  Values real[Width];       // NOLINT(modernize-avoid-c-arrays): these must become registers
  Values imaginary[Width];  // NOLINT(modernize-avoid-c-arrays)
  for (int row = 0; row < tiles * lanes; row += lanes, panel += width * lanes) {
    for (std::size_t line = 0; line < sizeof(Stored) * width * lanes; line += cache_line)
      prefetch(reinterpret_cast<const char*>(panel) + prefetch_bytes + line);
    const Values in = What != Sweep::product ? Values::load(x + row) : Values();
    const Values turned = times_i(in);
    Values out = What != Sweep::adjoint ? Values::load(y + row) : Values();
    Values across;
#pragma GCC unroll 8
    for (int c = 0; c < Width; ++c) {
      const auto column = Values::load(panel + c / width * apart + c % width * lanes);
      if constexpr (What != Sweep::product) {
        real[c].add_product(column, in);
        imaginary[c].add_product(column, turned);
      }
      if constexpr (What != Sweep::adjoint) {
        out.add_product(column, factors[c].real());
        across.add_product(column, factors[c].imag());
      }
    }
    out.add(times_i(across));
    if constexpr (What != Sweep::adjoint) out.store(y + row);
  }
  std::array<std::complex<T>, Width> result{};
  for (int c = 0; What != Sweep::product && c < Width; ++c) result[c] = {real[c].sum(), -imaginary[c].sum()};
  return result;
}

template <Sweep What, int Width, class Stored, class Scalar>
  requires(is_complex<Scalar> && native_lanes<Real<Scalar>> > 1)
inline std::array<Scalar, Width> sweep(const Stored* panel, int tiles, const Scalar* x, const Scalar* factors,
                                       Scalar* y, std::size_t apart = 0) {
  return sweep_parts<What, Width>(reinterpret_cast<const Real<Stored>*>(panel), tiles,
                                  reinterpret_cast<const Real<Scalar>*>(x), factors,
                                  reinterpret_cast<Real<Scalar>*>(y), 2 * apart);
}

/// With the panel P: y += P factors (product), and returns P^H x (adjoint). x and y are padded to whole
/// tiles. The arithmetic is in Scalar however P is stored, so a rounded matrix is still a linear operator.
///
/// A Width of two panels sweeps a second one, `apart` entries further on, at the same time. One core reads
/// two distant streams about a seventh faster than one.
template <Sweep What, int Width, class Stored, class Scalar>
inline std::array<Scalar, Width> sweep(const Stored* panel, int tiles, const Scalar* x, const Scalar* factors,
                                       Scalar* y, std::size_t apart = 0) {
  constexpr int width = std::min(Width, panel_width);
  constexpr int lanes = tile_rows<Scalar>;
  using Values = NativeSimd<Scalar>;
  constexpr bool product = What != Sweep::adjoint;
  constexpr bool adjoint = What != Sweep::product;
  Values spread[Width];  // NOLINT(modernize-avoid-c-arrays): these must become registers
  Values sums[Width];    // NOLINT(modernize-avoid-c-arrays)
  if constexpr (product) {
#pragma GCC unroll 8
    for (int c = 0; c < Width; ++c) spread[c] = Values::broadcast(factors[c]);
  }
  for (int row = 0; row < tiles * lanes; row += lanes, panel += width * lanes) {
#pragma GCC unroll 8
    for (std::size_t line = 0; line < sizeof(Stored) * width * lanes; line += cache_line) {
      prefetch(reinterpret_cast<const char*>(panel) + prefetch_bytes + line);
      if constexpr (Width > width)
        prefetch(reinterpret_cast<const char*>(panel + apart) + prefetch_bytes + line);
    }
    Values in;
    Values out;
    if constexpr (adjoint) in = Values::load(x + row);
    if constexpr (product) out = Values::load(y + row);
#pragma GCC unroll 8
    for (int c = 0; c < Width; ++c) {
      const auto column = Values::load(panel + c / width * apart + c % width * lanes);
      if constexpr (adjoint) sums[c].add_product(column.conjugate(), in);
      if constexpr (product) out.add_product(column, spread[c]);
    }
    if constexpr (product) out.store(y + row);
  }
  std::array<Scalar, Width> result{};
  if constexpr (adjoint) {
#pragma GCC unroll 8
    for (int c = 0; c < Width; ++c) result[c] = sums[c].sum();
  }
  return result;
}

/// The entries of a packed matrix, aligned to cache lines: in Scalar, or after narrow() in single precision.
template <ScalarType Scalar>
class PanelStorage {
 public:
  PanelStorage() = default;

  /// Zeros; in `arena` if there is one.
  explicit PanelStorage(std::size_t size, Arena* arena = nullptr) : wide_(size, arena) {
    std::uninitialized_fill(wide_.begin(), wide_.end(), Scalar(0));
  }

  PanelStorage(PanelStorage&&) noexcept = default;
  PanelStorage& operator=(PanelStorage&&) noexcept = default;

  /// For filling, before narrow().
  Scalar* data() { return wide_.data(); }

  /// Rounds the entries, divided by `unit`, to single precision; in `arena` if there is one.
  void narrow(Real<Scalar> unit = 1, Arena* arena = nullptr) {
    if (wide_.data() == nullptr) return;
    narrow_ = Packed<Single>(wide_.size(), arena);
    const Real<Scalar> factor = 1 / unit;
    std::transform(wide_.begin(), wide_.end(), narrow_.begin(),
                   [factor](Scalar value) { return static_cast<Single>(value * factor); });
    wide_ = {};
  }

  /// Calls use(pointer to the entries).
  template <class Use>
  void visit(Use&& use) const {
    if (narrow_.data() != nullptr) {
      use(static_cast<const Single*>(narrow_.data()));
    } else {
      use(static_cast<const Scalar*>(wide_.data()));
    }
  }

  [[nodiscard]] std::size_t bytes() const { return wide_.bytes() + narrow_.bytes(); }

 private:
  using Single = SinglePrecision<Scalar>;

  Packed<Scalar> wide_;  // Only one of these two holds the entries.
  Packed<Single> narrow_;
};

}  // namespace septum::detail
