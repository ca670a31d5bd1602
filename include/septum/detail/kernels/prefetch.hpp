#pragma once

#include <cstddef>
#include <cstdint>

#include <septum/detail/kernels/thresholds.hpp>

namespace septum::detail {

/// Asks for the cache line at `address`. Unless this must be inlined, g++ drops its calls as having no
/// effect.
[[gnu::always_inline]] inline void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
  __builtin_prefetch(address);
#endif
}

/// Prefetches a matrix at an even pace, `lead` bytes ahead of the kernel that reads it. A core overlaps
/// arithmetic with waiting for memory only if its requests are spread evenly. A kernel therefore calls step()
/// with the bytes that it has just used, or with half of them if it uses each byte twice.
class ReadAhead {
 public:
  ReadAhead(const void* start, std::size_t lead) : next_(reinterpret_cast<std::uintptr_t>(start) + lead) {}

  /// Prefetches the next `bytes` at once.
  void fetch(std::size_t bytes) {
    for (std::size_t done = 0; done < bytes; done += cache_line) step(cache_line);
  }

  /// Prefetches one address, and advances by `bytes`, which must not exceed a cache line.
  [[gnu::always_inline]] void step(std::size_t bytes) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): it may point anywhere
    prefetch(reinterpret_cast<const void*>(next_));
    next_ += bytes;
  }

 private:
  std::uintptr_t next_;
};

}  // namespace septum::detail
