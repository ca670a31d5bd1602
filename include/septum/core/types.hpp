#pragma once

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstdint>
#include <iterator>
#include <limits>
#include <span>
#include <type_traits>

#include <septum/core/config.hpp>

namespace septum {

/// Numbers unknowns, nodes and subdomains across all ranks.
using GlobalIndex = std::int64_t;

/// The scalar types that septum computes with.
template <class T>
concept ScalarType = std::same_as<T, double> || std::same_as<T, float> ||
                     std::same_as<T, std::complex<double>> || std::same_as<T, std::complex<float>>;

template <class Scalar>
using DenseMatrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

template <class Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

namespace detail {

/// Eigen's rows, strided maps and matrices have data() and size() too, but are not plain arrays.
template <class V>
concept Unstrided = !requires { V::InnerStrideAtCompileTime; } ||
                    (V::InnerStrideAtCompileTime == 1 && V::IsVectorAtCompileTime != 0);

}  // namespace detail

/// An Eigen vector, or any contiguous range of Scalar.
template <class V, class Scalar>
concept ReadableVector = detail::Unstrided<std::remove_cvref_t<V>> && requires(V& v) {
  { std::data(v) } -> std::convertible_to<const Scalar*>;
  std::size(v);
};

template <class V, class Scalar>
concept WritableVector = ReadableVector<V, Scalar> && requires(V& v) {
  { std::data(v) } -> std::same_as<Scalar*>;
};

namespace detail {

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

using Eigen::numext::abs2;
using Eigen::numext::conj;

/// Norms, weights and tolerances are double whatever the scalar type.
template <class Scalar>
Scalar from_real(double value) {
  return Scalar(static_cast<Real<Scalar>>(value));
}

template <class Scalar>
bool is_finite(Scalar value) {
  return std::isfinite(std::real(value)) && std::isfinite(std::imag(value));
}

/// Sizes on one rank fit an int; the operators check that once, when they are built.
template <class Range>
int count(const Range& range) {
  return static_cast<int>(std::size(range));
}

/// Local vectors end in zeros up to this length, so that the dense kernels need no remainder loops.
constexpr int padded(int length) { return (length + 15) / 16 * 16; }

/// A number in [-1, 1) that depends on `key` alone (the SplitMix64 finalizer), for probing operators.
constexpr double noise(std::uint64_t key) {
  key += 0x9e3779b97f4a7c15ULL;
  key = (key ^ (key >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  key = (key ^ (key >> 27U)) * 0x94d049bb133111ebULL;
  return static_cast<double>((key ^ (key >> 31U)) >> 11U) * 0x1p-52 - 1;
}

template <class V>
auto view(V&& v) {
  return std::span(std::data(v), static_cast<std::size_t>(std::size(v)));
}

template <class V>
auto const_view(const V& v) {
  using Element = std::remove_pointer_t<decltype(std::data(v))>;
  return std::span<const Element>(std::data(v), static_cast<std::size_t>(std::size(v)));
}

/// The same memory as an Eigen vector.
template <class T>
auto as_eigen(std::span<T> v) {
  using Plain = Vector<std::remove_const_t<T>>;
  return Eigen::Map<std::conditional_t<std::is_const_v<T>, const Plain, Plain>>(v.data(), std::ssize(v));
}

}  // namespace detail
}  // namespace septum
