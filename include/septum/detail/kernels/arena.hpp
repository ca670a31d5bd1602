#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <new>
#include <span>
#include <thread>
#include <vector>

#include <septum/detail/kernels/simd.hpp>

namespace septum::detail {

/// `bytes` of memory at a multiple of `alignment`.
inline std::shared_ptr<void> allocate_aligned(std::size_t bytes, std::size_t alignment) {
  const std::align_val_t boundary{alignment};
  return {::operator new(bytes, boundary), [boundary](void* memory) { ::operator delete(memory, boundary); }};
}

/// Packs the many small matrices that every iteration streams into a few large slabs, which Linux is asked to
/// back with huge pages. That spares a page-table walk every 4 kB, and reads about a tenth faster. A slab
/// lives as long as the arena or anything in it. Each thread has its own slabs, so that it later reads its
/// matrices in the order in which they lie in memory.
class Arena {
 public:
  std::shared_ptr<void> allocate(std::size_t bytes) {
    bytes = round_up(bytes, cache_line);
    const std::scoped_lock lock(mutex_);
    Slab& slab = slabs_[std::this_thread::get_id()];
    if (!slab.memory || slab.used + bytes > slab.capacity) {
      // Slabs start small, so that a small problem stays small.
      const std::size_t usual = std::clamp(2 * slab.capacity, huge_page, largest_usual_slab);
      if (slab.memory) full_.push_back(std::move(slab));
      slab = empty_slab(bytes, usual);
    }
    slab.used += bytes;
    return {slab.memory, static_cast<std::byte*>(slab.memory.get()) + (slab.used - bytes)};
  }

 private:
  struct Slab {
    std::shared_ptr<void> memory;
    std::size_t capacity = 0;
    std::size_t used = 0;
  };

  /// Reuses a slab that has become free if it can, because the system must clear the pages of a new one.
  Slab empty_slab(std::size_t needed, std::size_t usual) {
    for (Slab& old : full_) {
      if (old.memory.use_count() != 1 || old.capacity < needed) continue;
      std::atomic_thread_fence(std::memory_order_acquire);
      return {std::move(old.memory), old.capacity};
    }
    const std::size_t capacity = round_up(std::max(needed, usual), huge_page);
    Slab slab{allocate_aligned(capacity, huge_page), capacity};
    prefer_huge_pages(slab.memory.get(), capacity);
    return slab;
  }

  std::mutex mutex_;
  std::vector<Slab> full_;
  std::map<std::thread::id, Slab> slabs_;
};

/// A fixed array of a trivial type, in an arena if there is one. Copies share it.
template <class T>
class Packed {
 public:
  Packed() = default;

  /// Not initialized.
  Packed(std::size_t size, Arena* arena)
      : size_(size),
        data_(std::static_pointer_cast<T>(arena != nullptr ? arena->allocate(bytes())
                                                           : allocate_aligned(bytes(), cache_line))) {}

  Packed(std::span<const T> values, Arena* arena) : Packed(values.size(), arena) {
    std::ranges::copy(values, data());
  }

  [[nodiscard]] T* data() const { return data_.get(); }
  [[nodiscard]] T* begin() const { return data(); }
  [[nodiscard]] T* end() const { return data() + size_; }
  T& operator[](std::size_t i) const { return data()[i]; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return size_ * sizeof(T); }

 private:
  std::size_t size_ = 0;
  std::shared_ptr<T> data_;
};

}  // namespace septum::detail
