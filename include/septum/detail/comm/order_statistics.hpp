#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

#include <septum/detail/comm/collectives.hpp>

namespace septum::detail {

/// Integers that are ordered like the numbers, whatever their signs.
inline std::int64_t ordered_bits(double value) {
  const auto bits = std::bit_cast<std::int64_t>(value);
  return bits < 0 ? std::numeric_limits<std::int64_t>::min() - bits : bits;
}

inline double from_ordered_bits(std::int64_t bits) {
  return std::bit_cast<double>(bits < 0 ? std::numeric_limits<std::int64_t>::min() - bits : bits);
}

/// Collective. For each group of numbers, which the ranks hold between them, the one below which lies the
/// share shares[group] of the group; 0 for an empty one. No number travels: a bisection counts those below
/// its guess.
inline std::vector<double> quantiles(const Comm& comm, std::vector<std::vector<double>> groups,
                                     const std::vector<double>& shares) {
  const int n = count(groups);
  std::vector<double> sizes(n);
  for (int g = 0; g < n; ++g) {
    std::ranges::sort(groups[g]);
    sizes[g] = count(groups[g]);
  }
  comm.sum(sizes);
  const std::int64_t largest = ordered_bits(std::numeric_limits<double>::max());
  std::vector<std::int64_t> low(n, -largest);
  std::vector<std::int64_t> high(n, largest);
  std::vector<double> guesses(n);
  while (true) {
    std::vector<double> reached(n);
    for (int g = 0; g < n; ++g) {
      guesses[g] = sizes[g] > 0 ? from_ordered_bits(std::midpoint(low[g], high[g])) : 0;
      reached[g] = static_cast<double>(std::ranges::upper_bound(groups[g], guesses[g]) - groups[g].begin());
    }
    if (low == high) return guesses;
    comm.sum(reached);
    for (int g = 0; g < n; ++g) {
      const std::int64_t middle = std::midpoint(low[g], high[g]);
      if (reached[g] > shares[g] * sizes[g]) {
        high[g] = middle;
      } else {
        low[g] = std::min(middle + 1, high[g]);
      }
    }
  }
}

}  // namespace septum::detail
