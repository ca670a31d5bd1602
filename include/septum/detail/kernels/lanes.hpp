#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

#include <septum/detail/kernels/simd.hpp>

// Elementary functions on a register of doubles, without branches. A formula that is a template on its
// number type, and calls these, runs on one value or on a register of them.
namespace septum::detail::lanes {

using Native = Register<double, SEPTUM_VECTOR_BYTES>;
using Lanes = Native::Type;
inline constexpr int width = native_lanes<double>;

inline Lanes load(const double* from) { return *reinterpret_cast<const Native::InMemory*>(from); }
inline void store(double* to, Lanes value) { *reinterpret_cast<Native::InMemory*>(to) = value; }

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

using Bits = Register<std::uint64_t, SEPTUM_VECTOR_BYTES>::Type;

/// Returns x, but hides how it was computed, so that -ffast-math cannot reorder arithmetic across this call.
/// It is unconditional, because compilers do not define a macro for every flag that allows reordering.
[[gnu::always_inline]] inline Lanes as_computed(Lanes x) {
#if defined(__SSE2__)
  asm("" : "+v"(x));
#elif defined(__aarch64__)
  asm("" : "+w"(x));
#else
  asm("" : "+m"(x));
#endif
  return x;
}

/// Whether the compiler may assume that there is no NaN, as under -ffast-math. Its comparisons of numbers
/// then lose one, so the functions below compare bits instead.
inline constexpr bool assumes_finite = __FINITE_MATH_ONLY__ != 0;
inline constexpr std::uint64_t infinity_bits = std::uint64_t{0x7FF} << 52;

[[gnu::always_inline]] inline Bits bits_of(Lanes x) { return std::bit_cast<Bits>(as_computed(x)); }

/// `value`, with NaN in the lanes where a comparison of Bits held. A double with all bits set is a NaN.
[[gnu::always_inline]] inline Lanes with_nan_where(auto comparison, Lanes value) {
  return as_computed(std::bit_cast<Lanes>(std::bit_cast<Bits>(value) | std::bit_cast<Bits>(comparison)));
}

/// ln 2 in two parts, of which the first has an exact product with any exponent.
inline constexpr double ln2_high = 0x1.62e42fee00000p-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;

// exp(x) has a relative error of 1e-14. It saturates near the ends of the range of double, and keeps a NaN.
#if defined(__AVX512DQ__)

/// Two registers hold a table of 2^(j / 16), which halves the polynomial. The masks are there because g++ 12
/// otherwise warns of an undefined vector in its own header.
[[gnu::always_inline]] inline Lanes exp(Lanes x) {
  constexpr Lanes low_powers{0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0,
                             0x1.2387a6e756238p+0, 0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0,
                             0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0};
  constexpr Lanes high_powers{0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0,
                              0x1.9c49182a3f090p+0, 0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0,
                              0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
  constexpr double largest_exponent = 1010;
  constexpr int smaller_magnitude = 2;  // of two numbers, with the sign of the first
  // Adding 1.5 * 2^48 rounds to a multiple n of 1/16, whose j is left in the low bits.
  const Lanes shifted = as_computed(x * std::numbers::log2e + 0x1.8p48);
  const Lanes n = as_computed(shifted - 0x1.8p48);
  const Lanes r = as_computed(as_computed(x - n * ln2_high) - n * ln2_low);
  const Lanes r2 = r * r;
  const Lanes series =
      (1 + r) + r2 * ((1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120) + r2 * (1.0 / 720)));
  const Lanes power = _mm512_permutex2var_pd(low_powers, _mm512_castpd_si512(shifted), high_powers);
  const Lanes exponent = _mm512_maskz_range_pd(0xff, n, constant<Lanes>(largest_exponent), smaller_magnitude);
  return series * _mm512_maskz_scalef_pd(0xff, power, exponent);
}

#else

[[gnu::always_inline]] inline Lanes exp(Lanes argument) {
  constexpr double largest_argument = 700;  // e^x and e^-x are still normal numbers.
  const Lanes x = min(max(argument, -largest_argument), largest_argument);
  // Adding 1.5 * 2^52 rounds to an integer n, which is left in the low bits.
  const Lanes shifted = as_computed(x * std::numbers::log2e + 0x1.8p52);
  const Lanes n = as_computed(shifted - 0x1.8p52);
  const Lanes r = as_computed(as_computed(x - n * ln2_high) - n * ln2_low);
  // Taylor's series for |r| <= ln 2 / 2, in Estrin's order, whose chain of operations is short.
  const Lanes r2 = r * r;
  const Lanes r4 = r2 * r2;
  const Lanes first = (1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
  const Lanes second = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
  const Lanes third = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
  const Lanes result = (first + r4 * (second + r4 * third)) *
                       std::bit_cast<Lanes>((std::bit_cast<Bits>(shifted) + 1023) << 52);
  if constexpr (assumes_finite) return with_nan_where((bits_of(argument) << 1 >> 1) > infinity_bits, result);
  return result;
}

#endif

/// ln x, to a relative error of 1e-14. The result is NaN unless x is a positive normal number.
[[gnu::always_inline]] inline Lanes log(Lanes x) {
  // x = 2^n m with m between the roots of 1/2 and 2, and log m = 2 artanh s.
  constexpr auto one = std::bit_cast<std::uint64_t>(1.0);
  const Bits exponent =
      (std::bit_cast<Bits>(x) + (one - std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2))) >> 52;
  const auto m = std::bit_cast<Lanes>(std::bit_cast<Bits>(x) + one - (exponent << 52));
  const Lanes n =
      as_computed(std::bit_cast<Lanes>(exponent | std::bit_cast<std::uint64_t>(0x1p52)) - (0x1p52 + 1023));
  const Lanes s = (m - 1) / (m + 1);
  const Lanes s2 = s * s;
  const Lanes s4 = s2 * s2;
  const Lanes first = (2 + s2 * (2.0 / 3)) + s4 * (2.0 / 5 + s2 * (2.0 / 7));
  const Lanes second = (2.0 / 9 + s2 * (2.0 / 11)) + s4 * (2.0 / 13 + s2 * (2.0 / 15) + s4 * (2.0 / 17));
  const Lanes result = n * std::numbers::ln2 + s * (first + s4 * s4 * second);
  using Limits = std::numeric_limits<double>;
  if constexpr (assumes_finite) {
    constexpr auto smallest = std::bit_cast<std::uint64_t>(Limits::min());
    return with_nan_where(bits_of(x) - smallest >= infinity_bits - smallest, result);
  }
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
  return z * z < exp_series_squared_radius ? 1 + z * (1.0 / 2 + z * (1.0 / 6 + z * (1.0 / 24)))
                                           : (exp_z - 1) / z;
}

}  // namespace septum::detail::lanes
