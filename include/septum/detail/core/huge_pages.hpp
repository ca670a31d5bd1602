#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <septum/core/config.hpp>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace septum::detail {

inline constexpr std::size_t huge_page = std::size_t{2} << 20;

/// Asks Linux to back fresh memory with huge pages. Writing it for the first time then takes a page fault
/// every 2 MB and not every 4 kB, which is several times as fast.
inline void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#if defined(MADV_HUGEPAGE)
  const std::size_t skipped = (huge_page - reinterpret_cast<std::uintptr_t>(memory) % huge_page) % huge_page;
  if (bytes >= skipped + huge_page)
    madvise(static_cast<std::byte*>(memory) + skipped, (bytes - skipped) / huge_page * huge_page,
            MADV_HUGEPAGE);
#endif
}

template <class T>
void reserve_in_huge_pages(std::vector<T>& values, std::size_t size) {
  if (size <= values.capacity()) return;
  values.reserve(size);
  prefer_huge_pages(values.data(), size * sizeof(T));
}

}  // namespace septum::detail
