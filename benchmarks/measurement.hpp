#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>

#include "support/driver.hpp"

namespace bench {

inline constexpr double tolerance = 1e-8;

/// One solver on one system.
struct Measurement {
  std::string name;
  int iterations = 0;
  double setup_seconds = 0;
  double solve_seconds = 0;
  /// Computed with the peers' assembled matrix where there is one, for septum too.
  double relative_residual = 0;
  /// The peak beyond the caller's own data, summed over the ranks; 0 if it was not measured.
  std::int64_t memory_bytes = 0;

  /// A peer stops on its recurrence, which may drift a little from the true residual.
  [[nodiscard]] bool solved() const { return relative_residual <= 1.01 * tolerance; }

  [[nodiscard]] double total_seconds(double solves) const { return setup_seconds + solves * solve_seconds; }
};

/// The time that the slowest rank takes for `action`.
template <septum::Communicator Comm, class Action>
double seconds_of(const Comm& comm, const Action& action) {
  septum::detail::global_count(comm, 0);  // a barrier
  const support::Stopwatch watch;
  action();
  return septum::detail::global_max_magnitude(comm, watch.seconds());
}

template <septum::Communicator Comm, class Action>
double fastest_of(int repeat, const Comm& comm, const Action& action) {
  double fastest = std::numeric_limits<double>::infinity();
  for (int k = 0; k < repeat; ++k) fastest = std::min(fastest, seconds_of(comm, action));
  return fastest;
}

}  // namespace bench
