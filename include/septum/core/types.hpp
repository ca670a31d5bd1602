#pragma once

#include <Eigen/Core>
#include <complex>
#include <concepts>
#include <cstdint>
#include <iterator>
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

/// An Eigen vector, or any contiguous range of Scalar. Eigen's rows, strided maps and matrices have data()
/// and size() too, but are not plain arrays.
template <class V, class Scalar>
concept ReadableVector = (!requires { std::remove_cvref_t<V>::InnerStrideAtCompileTime; } ||
                          (std::remove_cvref_t<V>::InnerStrideAtCompileTime == 1 &&
                           std::remove_cvref_t<V>::IsVectorAtCompileTime != 0)) &&
                         requires(V& v) {
                           { std::ranges::data(v) } -> std::convertible_to<const Scalar*>;
                           std::ranges::size(v);
                         };

template <class V, class Scalar>
concept WritableVector = ReadableVector<V, Scalar> && requires(V& v) {
  { std::ranges::data(v) } -> std::same_as<Scalar*>;
};

}  // namespace septum
