#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

#include <septum/kernels/pack.hpp>

#if defined(__AVX512F__)
#include <immintrin.h>
#endif

// Elementary functions on a register of doubles, without branches. A formula that is a template on its
// number type, and calls these, runs on one value or on a register of them.
namespace septum::detail::lanes {

using Lanes = Pack<double>::Type;
inline constexpr int width = Pack<double>::lanes;

inline double exp(double x) { return std::exp(x); }
inline double log(double x) { return std::log(x); }
inline double sqrt(double x) { return std::sqrt(x); }

/// `value` as a number of T's type.
template <class T>
T constant(double value) {
  return value - T{};
}

template <class T>
T max(T x, double bound) {
  return x < bound ? constant<T>(bound) : x;
}

template <class T>
T min(T x, double bound) {
  return x > bound ? constant<T>(bound) : x;
}

#if defined(__GNUC__)

using Bits [[gnu::vector_size(SEPTUM_VECTOR_BYTES)]] = std::uint64_t;

/// ln 2 in two parts, of which the first has an exact product with any exponent.
inline constexpr double ln2_high = 0x1.62e42fee00000p-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;

/// To a relative error of 1e-14. It saturates near the ends of the range of double, and keeps a NaN.
[[gnu::always_inline]] inline Lanes exp(Lanes x) {
  x = min(max(x, -700), 700);
  // Adding 1.5 * 2^52 rounds to an integer n, which is left in the low bits.
  const Lanes shifted = x * std::numbers::log2e + 0x1.8p52;
  Lanes n = shifted;
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
  asm("" : "+m"(n));  // or the compiler would cancel the two constants
#endif
  n -= 0x1.8p52;
  const Lanes r = (x - n * ln2_high) - n * ln2_low;
  // Taylor's series for |r| <= ln 2 / 2, in Estrin's order, whose chain of operations is short.
  const Lanes r2 = r * r;
  const Lanes r4 = r2 * r2;
  const Lanes first = (1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
  const Lanes second = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
  const Lanes third = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
  return (first + r4 * (second + r4 * third)) *
         std::bit_cast<Lanes>((std::bit_cast<Bits>(shifted) + 1023) << 52);
}

/// Likewise, for normal positive numbers. NaN for others.
[[gnu::always_inline]] inline Lanes log(Lanes x) {
  // x = 2^n m with m between the roots of 1/2 and 2, and log m = 2 artanh s.
  constexpr auto one = std::bit_cast<std::uint64_t>(1.0);
  const Bits exponent =
      (std::bit_cast<Bits>(x) + (one - std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2))) >> 52;
  const auto m = std::bit_cast<Lanes>(std::bit_cast<Bits>(x) + one - (exponent << 52));
  const Lanes n = std::bit_cast<Lanes>(exponent | std::bit_cast<std::uint64_t>(0x1p52)) - (0x1p52 + 1023);
  const Lanes s = (m - 1) / (m + 1);
  const Lanes s2 = s * s;
  const Lanes s4 = s2 * s2;
  const Lanes first = (2 + s2 * (2.0 / 3)) + s4 * (2.0 / 5 + s2 * (2.0 / 7));
  const Lanes second = (2.0 / 9 + s2 * (2.0 / 11)) + s4 * (2.0 / 13 + s2 * (2.0 / 15) + s4 * (2.0 / 17));
  const Lanes result = n * std::numbers::ln2 + s * (first + s4 * s4 * second);
  using Limits = std::numeric_limits<double>;
  return x >= Limits::min() && x <= Limits::max() ? result : constant<Lanes>(Limits::quiet_NaN());
}

inline Lanes sqrt(Lanes x) {
#if defined(__AVX512F__)
  // Without the mask, g++ 12 warns of an undefined vector in its own header.
  return _mm512_maskz_sqrt_pd(0xff, x);
#else
  Eigen::Map<Eigen::Array<double, width, 1>> values(reinterpret_cast<double*>(&x));
  values = values.sqrt();
  return x;
#endif
}

#endif

/// 1 / (1 + e^z)
template <class T>
[[gnu::always_inline]] inline T falling(T z) {
  return 1 / (1 + exp(z));
}

/// (e^z - 1) / z, also at 0, given e^z.
template <class T>
[[gnu::always_inline]] inline T exp_slope(T z, T exp_z) {
  return z * z < 1e-6 ? 1 + z * (1.0 / 2 + z * (1.0 / 6 + z * (1.0 / 24))) : (exp_z - 1) / z;
}

}  // namespace septum::detail::lanes
