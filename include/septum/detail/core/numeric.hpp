#pragma once

#include <bit>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstdint>
#include <functional>
#include <iterator>
#include <limits>
#include <numeric>
#include <span>
#include <type_traits>
#include <vector>

#include <septum/core/types.hpp>

// Small tools for scalars and vectors.
namespace septum::detail {

template <class Scalar>
using Real = typename Eigen::NumTraits<Scalar>::Real;

template <class Scalar>
inline constexpr bool is_complex = !std::same_as<Scalar, Real<Scalar>>;

template <class Scalar>
using SinglePrecision = std::conditional_t<is_complex<Scalar>, std::complex<float>, float>;

template <class Scalar>
using DoublePrecision = std::conditional_t<is_complex<Scalar>, std::complex<double>, double>;

template <class Scalar>
inline constexpr double epsilon = std::numeric_limits<Real<Scalar>>::epsilon();

/// The relative error that rounding may leave in the result of a long computation, such as a norm.
template <class Scalar>
inline constexpr double rounding_level = 100 * epsilon<Scalar>;

/// Entries that differ by less than this, relative to their rows, are equal but for the rounding of an
/// assembly.
template <class Scalar>
inline constexpr double assembly_rounding = 1000 * epsilon<Scalar>;

/// A tolerance that keeps the given share of the scalar type's digits.
template <class Scalar>
double epsilon_to(double power) {
  return std::pow(epsilon<Scalar>, power);
}

using Eigen::numext::abs2;
using Eigen::numext::conj;

/// Norms, weights and tolerances are double whatever the scalar type.
template <class Scalar>
Scalar from_real(double value) {
  return Scalar(static_cast<Real<Scalar>>(value));
}

/// Reads the exponent, because -ffast-math lets the compiler answer std::isfinite with true.
template <class Scalar>
bool is_finite(Scalar value) {
  if constexpr (is_complex<Scalar>) {
    return is_finite(value.real()) && is_finite(value.imag());
  } else {
    using Bits = std::conditional_t<sizeof(Scalar) == sizeof(float), std::uint32_t, std::uint64_t>;
    constexpr Bits mantissa = (Bits{1} << (std::numeric_limits<Scalar>::digits - 1)) - 1;
    constexpr Bits exponent = (~Bits{0} >> 1U) ^ mantissa;
#if defined(__clang__) && __FINITE_MATH_ONLY__
    // clang recognizes the test below, and would fold it too.
    const volatile Bits bits = std::bit_cast<Bits>(value);
#else
    const Bits bits = std::bit_cast<Bits>(value);
#endif
    return (bits & exponent) != exponent;
  }
}

/// norm <= bound, and false for NaN under any compiler flags.
inline bool is_within(double norm, double bound) { return is_finite(norm) && norm <= bound; }

template <class Scalar>
bool is_representable(double norm) {
  return is_within(norm, std::numeric_limits<Real<Scalar>>::max());
}

/// For a plain Eigen matrix, or a contiguous range.
template <class Values>
bool all_finite(const Values& values) {
  return std::all_of(std::data(values), std::data(values) + std::size(values),
                     [](auto value) { return is_finite(value); });
}

/// Sizes on one rank fit an int; the operators check that once, when they are built.
template <class Range>
int count(const Range& range) {
  return static_cast<int>(std::size(range));
}

/// first, first + 1, and so on.
template <class Index = int>
std::vector<Index> sequence(int length, std::type_identity_t<Index> first = 0) {
  std::vector<Index> numbers(length);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

/// Local vectors end in zeros up to this length, so that the dense kernels need no remainder loops.
constexpr int padded(int length) {
  constexpr int widest_register = 16;  // in floats
  return (length + widest_register - 1) / widest_register * widest_register;
}

/// Bits that look random, and depend on `key` alone (the SplitMix64 finalizer).
constexpr std::uint64_t scrambled(std::uint64_t key) {
  key += 0x9e3779b97f4a7c15ULL;
  key = (key ^ (key >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  key = (key ^ (key >> 27U)) * 0x94d049bb133111ebULL;
  return key ^ (key >> 31U);
}

/// The same as a number in [-1, 1), for probing operators.
constexpr double noise(std::uint64_t key) { return static_cast<double>(scrambled(key) >> 11U) * 0x1p-52 - 1; }

/// y = (operator) x. Erasing the type costs nothing beside a product, and lets the iterations compile once.
template <class Scalar>
using LinearMap = std::function<void(std::span<const Scalar> x, std::span<Scalar> y)>;

template <class V>
auto view(V&& v) {
  return std::span(std::ranges::data(v), static_cast<std::size_t>(std::ranges::size(v)));
}

template <class V>
auto const_view(const V& v) {
  using Element = std::remove_pointer_t<decltype(std::ranges::data(v))>;
  return std::span<const Element>(std::ranges::data(v), static_cast<std::size_t>(std::ranges::size(v)));
}

/// The same memory as an Eigen vector.
template <class T>
auto as_eigen(std::span<T> v) {
  using Plain = Vector<std::remove_const_t<T>>;
  return Eigen::Map<std::conditional_t<std::is_const_v<T>, const Plain, Plain>>(v.data(), std::ssize(v));
}

}  // namespace septum::detail
