#pragma once

#include <algorithm>
#include <cstddef>

#include <septum/detail/core/team.hpp>
#include <septum/detail/kernels/arena.hpp>
#include <septum/detail/kernels/prefetch.hpp>
#include <septum/detail/kernels/simd.hpp>

#include "measurement.hpp"

namespace bench {

/// The sum of `size` values, read as `streams` streams at once.
inline float read_all(const float* values, std::size_t size, int streams) {
  namespace detail = septum::detail;
  float result = 0;
  detail::vectorized([&]<class Isa>(Isa) {
    using Line = detail::Simd<float, 16, Isa>;
    const std::size_t length = size / streams;
    Line sum;
    for (std::size_t i = 0; i < length; i += 16) {
      for (int s = 0; s < streams; ++s) {
        detail::prefetch(values + s * length + i + detail::prefetch_bytes / sizeof(float));
        sum.add(Line::load(values + s * length + i));
      }
    }
    result = sum.sum();
  });
  return result;
}

/// Bytes a second that these threads read from 512 MB of huge pages: the best of several patterns and tries.
inline double read_bandwidth(int threads) {
  constexpr std::size_t size = std::size_t{1} << 27;
  septum::detail::Arena arena;
  const septum::detail::Packed<float> values(size + 1024, &arena);
  std::ranges::fill(values, 0.0F);
  const septum::detail::Team team(threads);
  const std::size_t share = size / threads / 64 * 64;
  double best = 0;
  for (const int streams : {1, 2, 4}) {
    const double seconds = fastest_of(4, septum::Serial(), [&] {
      team.for_each(threads,
                    [&](int t, int) { values[t * share] = read_all(&values[t * share], share, streams); });
    });
    best = std::max(best, static_cast<double>(share * threads * sizeof(float)) / seconds);
  }
  return best;
}

}  // namespace bench
