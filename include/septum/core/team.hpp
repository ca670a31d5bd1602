#pragma once

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <thread>

#include <septum/core/error.hpp>

#if SEPTUM_HAS_OPENMP
#include <omp.h>
#endif

namespace septum::detail {

/// The threads of one rank. All of septum's threading goes through these two loops.
class Team {
 public:
  static constexpr int chunk_size = 4096;

  Team() = default;

  /// `threads` = 0 follows OpenMP, but shares the cores among the ranks of a machine unless
  /// OMP_NUM_THREADS says otherwise: more spinning threads than cores slow a solve tenfold.
  explicit Team(int threads, [[maybe_unused]] int ranks_on_machine = 1) {
    if (threads < 0 || threads > most_threads) {
      fail("threads is ", threads, "; give 1 to ", most_threads, ", or 0 for the default");
    }
#if SEPTUM_HAS_OPENMP
    size_ = threads > 0 ? threads : omp_get_max_threads();
    if (threads == 0 && ranks_on_machine > 1 && std::getenv("OMP_NUM_THREADS") == nullptr) {
      const int cores = static_cast<int>(std::thread::hardware_concurrency());
      size_ = std::clamp(cores / ranks_on_machine, 1, size_);
    }
#endif
  }

  [[nodiscard]] int size() const { return size_; }

  /// Calls task(k, thread) for k = 0 .. tasks - 1, handed out in that order, with thread < size().
  /// If tasks throw, the exception of the lowest k is rethrown.
  template <class Task>
  void for_each(int tasks, const Task& task) const {
#if SEPTUM_HAS_OPENMP
    if (size_ > 1 && tasks > 1) {
      std::exception_ptr failure;
      int failed_task = tasks;
#pragma omp parallel for schedule(dynamic) num_threads(size_)
      for (int k = 0; k < tasks; ++k) {
        try {
          task(k, omp_get_thread_num());
        } catch (...) {
#pragma omp critical(septum_team_failure)
          if (k < failed_task) {
            failed_task = k;
            failure = std::current_exception();
          }
        }
      }
      if (failure) std::rethrow_exception(failure);
      return;
    }
#endif
    for (int k = 0; k < tasks; ++k) task(k, 0);
  }

  /// Calls task(first, last) on consecutive chunks of [0, length). The chunks do not depend on the number
  /// of threads, so neither do sums taken chunk by chunk.
  template <class Task>
  void for_chunks(int length, const Task& task) const {
    const int total = chunks(length);
    const int shares = total < 4 ? 1 : size_;
    for_each(shares, [&](int share, int) {
      const auto boundary = [&](long long s) { return static_cast<int>(total * s / shares); };
      for (int chunk = boundary(share); chunk < boundary(share + 1); ++chunk) {
        const int first = chunk * chunk_size;
        task(first, first + std::min(chunk_size, length - first));
      }
    });
  }

  static int chunks(int length) { return length / chunk_size + (length % chunk_size > 0 ? 1 : 0); }

 private:
  static constexpr int most_threads = 4096;

  int size_ = 1;
};

}  // namespace septum::detail
