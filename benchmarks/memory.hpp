#pragma once

// The peak memory of one stretch of a program, as Linux reports it.

#include <malloc.h>

#include <cstdint>
#include <fstream>
#include <string>

namespace bench {

/// Gives freed memory back, and starts the peak of the resident size afresh.
inline void reset_peak_memory() {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";
}

inline std::int64_t peak_memory_since_reset() {
  std::ifstream status("/proc/self/status");
  std::int64_t kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kibibytes;
  }
  return 1024 * kibibytes;
}

/// By how much the resident size has exceeded what it was at the construction.
class MemoryWatch {
 public:
  MemoryWatch() : start_((reset_peak_memory(), peak_memory_since_reset())) {}
  [[nodiscard]] std::int64_t peak_growth() const { return peak_memory_since_reset() - start_; }

 private:
  std::int64_t start_;
};

}  // namespace bench
