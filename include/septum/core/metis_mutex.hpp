#pragma once

#include <mutex>

#include <septum/core/config.hpp>

namespace septum::detail {

/// METIS draws on the C library's rand() and swaps signal handlers. Calls to it, CHOLMOD's included, must
/// take turns to be safe and repeatable.
inline std::mutex& metis_mutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace septum::detail
