#pragma once

#include <atomic>
#include <cstdint>

#include <septum/detail/core/fail.hpp>

namespace septum::detail {

/// Counts the bytes that one rank's set-up holds, and stops it at the limit. Any thread may call it.
class MemoryBudget {
 public:
  /// 0 is no limit.
  explicit MemoryBudget(std::int64_t limit) : limit_(limit) {}

  /// Something that held `before` bytes now holds `now`.
  void charge(std::size_t now, std::size_t before = 0) {
    const std::int64_t used = used_ += static_cast<std::int64_t>(now) - static_cast<std::int64_t>(before);
    if (limit_ == 0 || (used <= limit_ && !exceeded_)) return;
    exceeded_ = true;
    fail<Error>("the set-up needs more than memory_budget, which is ", limit_, " bytes");
  }

  [[nodiscard]] std::int64_t used() const { return used_; }
  [[nodiscard]] bool is_exceeded() const { return exceeded_; }

 private:
  std::int64_t limit_;
  std::atomic<std::int64_t> used_ = 0;
  std::atomic<bool> exceeded_ = false;
};

}  // namespace septum::detail
