#pragma once

#include <array>
#include <concepts>
#include <cstddef>

#include <septum/detail/kernels/simd.hpp>

namespace septum::detail {

/// Where the product of vectors i and j is among those that `gram` returns.
constexpr int place_in_gram(int i, int j) { return i < j ? place_in_gram(j, i) : i * (i + 1) / 2 + j; }

/// All inner products of N vectors, in one pass over them.
template <std::floating_point T, std::size_t N>
std::array<double, N*(N + 1) / 2> gram(const std::array<const T*, N>& vectors, std::ptrdiff_t length) {
  constexpr int n = N;
  constexpr int lanes = native_lanes<T>;
  std::array<double, N*(N + 1) / 2> result{};
  NativeSimd<T> sums[result.size()];  // NOLINT(modernize-avoid-c-arrays): these must become registers
  std::ptrdiff_t row = 0;
  for (; row + lanes <= length; row += lanes) {
#pragma GCC unroll 16
    for (int e = 0; e < n * n; ++e) {
      if (const int i = e / n, j = e % n; j <= i) {
        sums[i * (i + 1) / 2 + j].add_product(NativeSimd<T>::load(vectors[i] + row),
                                              NativeSimd<T>::load(vectors[j] + row));
      }
    }
  }
#pragma GCC unroll 16
  for (std::size_t k = 0; k < result.size(); ++k) result[k] = sums[k].sum();
  for (; row < length; ++row) {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j <= i; ++j) result[place_in_gram(i, j)] += vectors[i][row] * vectors[j][row];
    }
  }
  return result;
}

}  // namespace septum::detail
