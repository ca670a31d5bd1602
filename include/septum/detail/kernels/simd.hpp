#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>
#include <vector>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/kernels/processor.hpp>
#include <septum/detail/kernels/thresholds.hpp>

// The SIMD wrapper of all compute kernels. A kernel with a fixed data layout runs inside vectorized(), which
// chooses the registers at run time, so that a build without -march=native is nearly as fast as one with it.
// A kernel whose layout follows the register width uses NativeSimd, which the compiler's flags fix.
namespace septum::detail {

/// What one pass over a matrix multiplies by: the matrix, its adjoint, or both.
enum class Sweep { product, adjoint, both };

/// The smallest multiple of `unit` that is at least `value`.
template <std::integral T>
constexpr T round_up(T value, T unit) {
  return (value + unit - 1) / unit * unit;
}

/// A vector register of T. For complex numbers, and for compilers without vector types, it is one number.
template <class T, int Bytes>
struct Register {
  using Type = T;
  using InMemory = T;
};

#if defined(__GNUC__)
template <class T, int Bytes>
  requires(std::is_arithmetic_v<T> && Bytes > sizeof(T))
struct Register<T, Bytes> {
  using Type [[gnu::vector_size(Bytes)]] = T;
  using InMemory [[gnu::vector_size(Bytes), gnu::aligned(alignof(T)), gnu::may_alias]] = T;
};
#endif

/// N values of T, in as many registers as that takes. N is a power of two.
template <class T, int N, class Isa>
class Simd {
 public:
  [[gnu::always_inline]] static Simd load(const T* from) {
    Simd result;
#pragma GCC unroll 8
    for (int p = 0; p < parts; ++p) result.part_[p] = *reinterpret_cast<const InMemory*>(from + p * lanes);
    return result;
  }

  /// Loads N values of a narrower type into one register. It converts lane by lane, because g++ 12 turns that
  /// into one instruction, and __builtin_convertvector into three.
  template <class Narrow>
  [[gnu::always_inline]] static Simd load(const Narrow* from) {
    static_assert(parts == 1);
    Simd result;
    [&]<int... Lane>(std::integer_sequence<int, Lane...>) {
      result.part_[0] = Part{static_cast<T>(from[Lane])...};
    }(std::make_integer_sequence<int, N>());
    return result;
  }

  /// from[places[0]], from[places[1]] and so on. Plain loads are as fast as the instruction for this, and on
  /// many processors faster.
  [[gnu::always_inline]] static Simd gather(const T* from, const std::uint32_t* places) {
    Simd result;
#pragma GCC unroll 8
    for (int p = 0; p < parts; ++p) {
      [&]<int... Lane>(std::integer_sequence<int, Lane...>) {
        result.part_[p] = Part{from[places[p * lanes + Lane]]...};
      }(std::make_integer_sequence<int, lanes>());
    }
    return result;
  }

  [[gnu::always_inline]] static Simd broadcast(T value) {
    Simd result;
    for (Part& part : result.part_) part = value - Part{};
    return result;
  }

  /// The first two values at `from`, repeated.
  [[gnu::always_inline]] static Simd load_pairs(const T* from)
    requires(N == 4)
  {
    Simd result;
    if constexpr (lanes == 4 && sizeof(T) == 4) {
      double pair = 0;
      std::memcpy(&pair, from, sizeof pair);
      result.part_[0] = (Part)(typename Register<double, bytes>::Type{pair, pair});
    } else {
      const T values[N] = {from[0], from[1], from[0], from[1]};  // NOLINT(modernize-avoid-c-arrays)
      result = load(values);
    }
    return result;
  }

  /// The first N / 2 values at `from`, twice.
  [[gnu::always_inline]] static Simd load_twice(const T* from) {
    Simd result;
    if constexpr (parts > 1) {
#pragma GCC unroll 8
      for (int p = 0; p < parts; ++p)
        result.part_[p] = *reinterpret_cast<const InMemory*>(from + p * lanes % (N / 2));
    } else {
      const typename Register<T, bytes / 2>::Type half =
          *reinterpret_cast<const typename Register<T, bytes / 2>::InMemory*>(from);
      shuffle(result.part_[0], half, half, [](int lane) { return lane % (N / 2); });
    }
    return result;
  }

  /// The first N / 2 values are pair[0], and the others pair[1].
  [[gnu::always_inline]] static Simd of_halves(const T* pair)
    requires(N == 16 && sizeof(T) == 4)
  {
    Simd result;
    if constexpr (parts > 1) {
#pragma GCC unroll 8
      for (int p = 0; p < parts; ++p) result.part_[p] = pair[p / (parts / 2)] - Part{};
    } else {
      double b = 0;
      std::memcpy(&b, pair, sizeof b);
      const auto both = (Part)(typename Register<double, bytes>::Type{b, b, b, b, b, b, b, b});
      shuffle(result.part_[0], both, both, [](int lane) { return lane / 4 * 4 + lane / 8; });
    }
    return result;
  }

  /// In each group of four values: the sums of the two pairs of a, then those of b.
  [[gnu::always_inline]] static Simd pairs_added(const Simd& a, const Simd& b)
    requires(N % 4 == 0 && sizeof(T) == 4)
  {
    Simd result;
    if constexpr (lanes == 1) {
      for (int i = 0; i < N; ++i) {
        const T* pair = (i % 4 < 2 ? a : b).part_ + i / 4 * 4 + i % 2 * 2;
        result.part_[i] = pair[0] + pair[1];
      }
    } else {
      constexpr auto first = [](int lane) { return lane / 2 % 2 * lanes + lane / 4 * 4 + lane % 2 * 2; };
#pragma GCC unroll 8
      for (int p = 0; p < parts; ++p) {
        Part second;
        shuffle(result.part_[p], a.part_[p], b.part_[p], first);
        shuffle(second, a.part_[p], b.part_[p], [](int lane) { return decltype(first)()(lane) + 1; });
        result.part_[p] += second;
      }
    }
    return result;
  }

  [[gnu::always_inline]] static Simd of(T a, T b, T c, T d)
    requires(N == 4)
  {
    Simd result;
    if constexpr (lanes == 4) {
      result.part_[0] = Part{a, b, c, d};
    } else {
      const T values[N] = {a, b, c, d};  // NOLINT(modernize-avoid-c-arrays)
      result = load(values);
    }
    return result;
  }

  [[gnu::always_inline]] T operator[](int i) const {
    if constexpr (lanes > 1) {
      return part_[i / lanes][i % lanes];
    } else {
      return part_[i];
    }
  }

  /// Shifts N words to the left, reads them as signed integers, and converts them to T.
  [[gnu::always_inline]] static Simd convert(const std::uint32_t* words, int shift) {
    using Unsigned = typename Register<std::uint32_t, bytes>::InMemory;
    using Signed = typename Register<std::int32_t, bytes>::Type;
    Simd result;
#pragma GCC unroll 8
    for (int p = 0; p < parts; ++p) {
      const auto shifted = (Signed)(*reinterpret_cast<const Unsigned*>(words + p * lanes) << shift);
      if constexpr (lanes > 1) {
        result.part_[p] = __builtin_convertvector(shifted, Part);
      } else {
        result.part_[p] = static_cast<T>(shifted);
      }
    }
    return result;
  }

  [[gnu::always_inline]] void store(T* to) const {
#pragma GCC unroll 8
    for (int p = 0; p < parts; ++p) *reinterpret_cast<InMemory*>(to + p * lanes) = part_[p];
  }

  [[gnu::always_inline]] void add(const Simd& a) {
#pragma GCC unroll 8
    for (int p = 0; p < parts; ++p) part_[p] += a.part_[p];
  }

  [[gnu::always_inline]] void scale(T factor) {
#pragma GCC unroll 8
    for (int p = 0; p < parts; ++p) part_[p] *= factor;
  }

  [[gnu::always_inline]] void add_product(const Simd& a, T factor) {
#pragma GCC unroll 8
    for (int p = 0; p < parts; ++p) part_[p] += a.part_[p] * factor;
  }

  [[gnu::always_inline]] void add_product(const Simd& a, const Simd& b) {
#pragma GCC unroll 8
    for (int p = 0; p < parts; ++p) part_[p] += a.part_[p] * b.part_[p];
  }

  [[gnu::always_inline]] void add_to(T* to) const {
    Simd sum = load(to);
    sum.add(*this);
    sum.store(to);
  }

  [[gnu::always_inline]] void multiply(const Simd& a) {
#pragma GCC unroll 8
    for (int p = 0; p < parts; ++p) part_[p] *= a.part_[p];
  }

  /// Values 0 and 1 change places, and so do 2 and 3 and so on.
  [[nodiscard, gnu::always_inline]] Simd pairs_swapped() const {
    static_assert(lanes > 1);
    Simd result;
    for (int p = 0; p < parts; ++p)
      shuffle(result.part_[p], part_[p], part_[p], [](int lane) { return lane + 1 - lane % 2 * 2; });
    return result;
  }

  [[nodiscard, gnu::always_inline]] Simd conjugate() const {
    Simd result = *this;
    if constexpr (is_complex<T>) {
      for (Part& part : result.part_) part = conj(part);
    }
    return result;
  }

  [[nodiscard, gnu::always_inline]] auto half(int which) const
    requires(N > 1)
  {
    T values[N];  // NOLINT(modernize-avoid-c-arrays)
    store(values);
    return Simd<T, N / 2, Isa>::load(values + which * (N / 2));
  }

  [[nodiscard, gnu::always_inline]] auto halves_added() const
    requires(N > 1)
  {
    auto sum = half(0);
    sum.add(half(1));
    return sum;
  }

  [[nodiscard, gnu::always_inline]] T sum() const {
    if constexpr (N == 1) {
      return (*this)[0];
    } else {
      return halves_added().sum();
    }
  }

 private:
  static constexpr int bytes = std::min<int>(Isa::bytes, N * sizeof(T));
  using Part = typename Register<T, bytes>::Type;
  using InMemory = typename Register<T, bytes>::InMemory;
  static constexpr int lanes = sizeof(Part) / sizeof(T);  // NOLINT(bugprone-sizeof-expression): may be 1
  static constexpr int parts = N / lanes;

  /// Lane i of `to` is lane pick(i) of a and b side by side.
  template <class Source, class Pick>
  [[gnu::always_inline]] static void shuffle(Part& to, const Source& a, const Source& b, Pick /*pick*/) {
    shuffle<Pick>(to, a, b, std::make_integer_sequence<int, lanes>());
  }

  template <class Pick, class Source, int... Lane>
  [[gnu::always_inline]] static void shuffle(Part& to, const Source& a, const Source& b,
                                             std::integer_sequence<int, Lane...> /*all*/) {
#if defined(__clang__) || __GNUC__ >= 12
    to = __builtin_shufflevector(a, b, std::integral_constant<int, Pick()(Lane)>::value...);
#else
    constexpr int width = sizeof(Source) / sizeof(T);
    to = Part{(Pick()(Lane) < width ? a : b)[Pick()(Lane) % width]...};
#endif
  }

  Part part_[parts] = {};  // NOLINT(modernize-avoid-c-arrays): std::array would drop the vector attribute
};

/// The number of values in the widest register that the compiler's flags allow.
template <class T>
// NOLINTNEXTLINE(bugprone-sizeof-expression): may be 1
inline constexpr int native_lanes = sizeof(typename Register<T, SEPTUM_VECTOR_BYTES>::Type) / sizeof(T);

template <class T>
using NativeSimd = Simd<T, native_lanes<T>, Registers<SEPTUM_VECTOR_BYTES>>;

/// Returns `size` zeros, valid until this thread's next call. All subdomains of a thread reuse this work
/// space, so it stays in the cache.
template <class T>
T* scratch(std::size_t size) {
  thread_local std::vector<T> memory;
  if (memory.size() < size + cache_line) memory.resize(size + cache_line);
  T* first =
      memory.data() + (cache_line - reinterpret_cast<std::uintptr_t>(memory.data()) % cache_line) / sizeof(T);
  std::fill_n(first, size, T(0));
  return first;
}

}  // namespace septum::detail
