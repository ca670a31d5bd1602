#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <mutex>
#include <new>

#include <septum/core/config.hpp>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace septum::detail {

/// `bytes` of memory at a multiple of `alignment`.
inline std::shared_ptr<void> allocate_aligned(std::size_t bytes, std::size_t alignment) {
  const std::align_val_t boundary{alignment};
  return {::operator new(bytes, boundary), [boundary](void* memory) { ::operator delete(memory, boundary); }};
}

inline constexpr std::size_t cache_line = 64;

/// Packs the many small matrices that every iteration streams into a few large slabs, which Linux is asked to
/// back with huge pages. That spares a page-table walk every 4 kB, and reads about a tenth faster. A slab
/// lives as long as anything in it. Any thread may allocate.
class Arena {
 public:
  std::shared_ptr<void> allocate(std::size_t bytes) {
    bytes = round_up(bytes, cache_line);
    const std::scoped_lock lock(mutex_);
    if (!slab_ || used_ + bytes > capacity_) {
      // Slabs start small, so that a small problem stays small.
      capacity_ = round_up(std::max(bytes, std::clamp(2 * capacity_, huge_page, 32 * huge_page)), huge_page);
      slab_ = allocate_aligned(capacity_, huge_page);
      used_ = 0;
#if defined(MADV_HUGEPAGE)
      madvise(slab_.get(), capacity_, MADV_HUGEPAGE);
#endif
    }
    used_ += bytes;
    return {slab_, static_cast<std::byte*>(slab_.get()) + (used_ - bytes)};
  }

 private:
  static constexpr std::size_t huge_page = std::size_t{2} << 20;

  static std::size_t round_up(std::size_t bytes, std::size_t unit) {
    return (bytes + unit - 1) / unit * unit;
  }

  std::mutex mutex_;
  std::shared_ptr<void> slab_;
  std::size_t capacity_ = 0;
  std::size_t used_ = 0;
};

}  // namespace septum::detail
