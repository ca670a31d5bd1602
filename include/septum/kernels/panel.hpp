#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>

#include <septum/kernels/arena.hpp>
#include <septum/kernels/pack.hpp>

// A panel is up to four columns of a matrix, stored as tiles one vector register high, top to bottom.
// Every packed matrix is a sequence of panels, which a product reads once, front to back.
namespace septum::detail {

inline constexpr int panel_width = 4;

template <class Scalar>
constexpr int tiles_for(int height) {
  return (height + Pack<Scalar>::lanes - 1) / Pack<Scalar>::lanes;
}

template <class Scalar>
constexpr std::size_t panel_size(int height, int width) {
  return static_cast<std::size_t>(tiles_for<Scalar>(height)) * Pack<Scalar>::lanes * width;
}

template <class Scalar>
constexpr int place_in_panel(int row, int column, int width) {
  constexpr int lanes = Pack<Scalar>::lanes;
  return (row / lanes * width + column) * lanes + row % lanes;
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
  using P = Pack<Scalar>;
  constexpr bool product = What != Sweep::adjoint;
  constexpr bool adjoint = What != Sweep::product;
  // Arrays of the language: std::array would drop the vector attribute.
  typename P::Type spread[Width] = {};  // NOLINT(modernize-avoid-c-arrays)
  typename P::Type sums[Width] = {};    // NOLINT(modernize-avoid-c-arrays)
  if constexpr (product) {
#pragma GCC unroll 8
    for (int c = 0; c < Width; ++c) spread[c] = P::broadcast(factors[c]);
  }
  for (int row = 0; row < tiles * P::lanes; row += P::lanes, panel += width * P::lanes) {
#pragma GCC unroll 8
    for (int line = 0; line < static_cast<int>(width * P::lanes * sizeof(Stored)); line += 64) {
      prefetch(reinterpret_cast<const char*>(panel) + prefetch_bytes + line);
      if constexpr (Width > width)
        prefetch(reinterpret_cast<const char*>(panel + apart) + prefetch_bytes + line);
    }
    typename P::Type in{};
    typename P::Type out{};
    if constexpr (adjoint) in = P::load(x + row);
    if constexpr (product) out = P::load(y + row);
#pragma GCC unroll 8
    for (int c = 0; c < Width; ++c) {
      const auto column = P::load(panel + c / width * apart + c % width * P::lanes);
      if constexpr (adjoint) sums[c] += P::conjugate(column) * in;
      if constexpr (product) out += column * spread[c];
    }
    if constexpr (product) P::store(y + row, out);
  }
  std::array<Scalar, Width> result{};
  if constexpr (adjoint) {
#pragma GCC unroll 8
    for (int c = 0; c < Width; ++c) result[c] = P::sum(sums[c]);
  }
  return result;
}

/// The entries of a packed matrix, aligned to cache lines: in Scalar, or after narrow() in single precision.
template <ScalarType Scalar>
class PanelStorage {
 public:
  PanelStorage() = default;

  /// Zeros; in `arena` if there is one.
  explicit PanelStorage(std::size_t size, Arena* arena = nullptr)
      : size_(size), wide_(allocate<Scalar>(size, arena)) {
    std::uninitialized_fill_n(wide_.get(), size, Scalar(0));
  }

  PanelStorage(PanelStorage&&) noexcept = default;
  PanelStorage& operator=(PanelStorage&&) noexcept = default;

  /// For filling, before narrow().
  Scalar* data() { return wide_.get(); }

  /// Rounds the entries, divided by `unit`, to single precision; in `arena` if there is one.
  void narrow(Real<Scalar> unit = 1, Arena* arena = nullptr) {
    if (!wide_) return;
    narrow_ = allocate<Single>(size_, arena);
    const Real<Scalar> factor = 1 / unit;
    std::transform(wide_.get(), wide_.get() + size_, narrow_.get(),
                   [factor](Scalar value) { return static_cast<Single>(value * factor); });
    wide_.reset();
  }

  /// Calls use(pointer to the entries).
  template <class Use>
  void visit(Use&& use) const {
    if (narrow_) {
      use(static_cast<const Single*>(narrow_.get()));
    } else {
      use(static_cast<const Scalar*>(wide_.get()));
    }
  }

  [[nodiscard]] std::size_t bytes() const { return size_ * (narrow_ ? sizeof(Single) : sizeof(Scalar)); }

 private:
  using Single = SinglePrecision<Scalar>;

  template <class T>
  static std::shared_ptr<T> allocate(std::size_t size, Arena* arena) {
    const std::size_t bytes = size * sizeof(T);
    return std::static_pointer_cast<T>(arena != nullptr ? arena->allocate(bytes)
                                                        : allocate_aligned(bytes, cache_line));
  }

  std::size_t size_ = 0;
  std::shared_ptr<Scalar> wide_;
  std::shared_ptr<Single> narrow_;
};

}  // namespace septum::detail
