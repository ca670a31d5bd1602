#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <exception>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/core/function_ref.hpp>

#if SEPTUM_HAS_OPENMP
#include <omp.h>
#endif

namespace septum::detail {

/// The threads of one rank. All of septum's threading goes through these two loops.
class Team {
 public:
  /// The entries of a vector that one task works on: enough to pay for the task, and few enough for the first
  /// cache.
  static constexpr int chunk_size = 4096;
  /// Where a loop goes in rounds to bound its memory, this many tasks for each thread keep all of them busy.
  static constexpr int tasks_per_round = 32;

  Team() = default;

  /// `threads` = 0 follows OpenMP, but shares the cores among the ranks of a machine unless
  /// OMP_NUM_THREADS says otherwise: more spinning threads than cores slow a solve tenfold.
  explicit Team(int threads, [[maybe_unused]] int ranks_on_machine = 1) {
    if (threads < 0 || threads > max_threads) {
      fail("threads is ", threads, "; give 1 to ", max_threads, ", or 0 for the default");
    }
#if SEPTUM_HAS_OPENMP
    size_ = threads > 0 ? threads : omp_get_max_threads();
    if (threads == 0 && ranks_on_machine > 1 && std::getenv("OMP_NUM_THREADS") == nullptr) {
      // OpenMP counts the cores in this process's affinity mask.
      size_ = std::clamp(omp_get_num_procs() / ranks_on_machine, 1, size_);
    }
#endif
  }

  [[nodiscard]] int size() const { return size_; }

  /// Calls task(k, thread) for k = 0 .. tasks - 1, with thread < size(). If tasks throw, the exception of the
  /// lowest k is rethrown.
  ///
  /// Each thread works through its own share in order, and then helps with the others'. So a subdomain's
  /// vectors mostly stay in one core's cache from loop to loop, and a long task holds nobody up.
  [[gnu::noinline]] void for_each(int tasks, FunctionRef<int, int> task) const {
    if (size_ > 1 && tasks > 1) return share_out(tasks, task);
    for (int k = 0; k < tasks; ++k) task(k, 0);
  }

  /// Calls task(first, last) on consecutive chunks of [0, length). The chunks do not depend on the number
  /// of threads, so neither do sums taken chunk by chunk.
  void for_chunks(int length, FunctionRef<int, int> task) const {
    (chunks(length) < min_shared_chunks ? Team() : *this).for_each(chunks(length), [&](int chunk, int) {
      const int first = chunk * chunk_size;
      task(first, first + std::min(chunk_size, length - first));
    });
  }

  static int chunks(int length) { return length / chunk_size + (length % chunk_size > 0 ? 1 : 0); }

 private:
  /// More is taken for a mistake.
  static constexpr int max_threads = 4096;
  /// Fewer chunks are not worth waking the threads for.
  static constexpr int min_shared_chunks = 4;
  /// The shares of a loop lie on the stack. Further threads help with those of the first.
  static constexpr int max_shares = 64;

  void share_out([[maybe_unused]] int tasks, [[maybe_unused]] FunctionRef<int, int> task) const {
#if SEPTUM_HAS_OPENMP
    struct alignas(64) Share {
      std::atomic<int> next;
      int end;
    };
    std::array<Share, max_shares> all_shares;
    const int shares = std::min(size_, max_shares);
    for (int s = 0; s < shares; ++s) {
      all_shares[s].next.store(s > 0 ? all_shares[s - 1].end : 0, std::memory_order_relaxed);
      all_shares[s].end = static_cast<int>((s + 1LL) * tasks / shares);
    }
    std::exception_ptr failure;
    int failed_task = tasks;
#pragma omp parallel num_threads(size_)
    for (int step = 0, thread = omp_get_thread_num(); step < shares; ++step) {
      Share& share = all_shares[(thread + step) % shares];
      for (int k = share.next++; k < share.end; k = share.next++) {
        try {
          task(k, thread);
        } catch (...) {
#pragma omp critical(septum_team_failure)
          if (k < failed_task) {
            failed_task = k;
            failure = std::current_exception();
          }
        }
      }
    }
    if (failure) std::rethrow_exception(failure);
#endif
  }

  int size_ = 1;
};

}  // namespace septum::detail
