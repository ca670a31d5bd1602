#pragma once

#include <mutex>

#include <septum/core/config.hpp>

namespace septum::detail {

/// Below this order of a matrix, nested dissection gains less than it costs.
inline constexpr int smallest_for_metis = 2000;

/// METIS draws on the C library's rand() and swaps signal handlers. Calls to it, CHOLMOD's included, must
/// take turns to be safe and repeatable.
inline std::mutex& metis_mutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace septum::detail
