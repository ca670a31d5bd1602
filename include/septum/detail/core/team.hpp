#pragma once

#include <algorithm>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/core/function_ref.hpp>

namespace septum::detail {

/// Who else wants the cores.
struct MachineShare {
  /// The processes of the job on this machine.
  int ranks = 1;
  /// Those that may run on this process's cores.
  int ranks_on_cores = 1;
};

/// The threads of one rank. All of septum's threading goes through these loops.
class Team {
 public:
  /// The entries of a vector that one task works on: enough to pay for the task, and few enough for the first
  /// cache.
  static constexpr int chunk_size = 4096;
  /// Where a loop goes in rounds to bound its memory, this many tasks for each thread keep all of them busy.
  static constexpr int tasks_per_round = 32;

  Team() = default;

  /// `threads` = 0 follows OpenMP, but takes no more than this rank's share of the cores unless
  /// OMP_NUM_THREADS says so. Without OpenMP there is one thread.
  explicit Team(int threads, MachineShare share = {}) {
    if (threads < 0 || threads > max_threads) {
      fail("threads is ", threads, "; give 1 to ", max_threads, ", or 0 for the default");
    }
    if (SEPTUM_HAS_OPENMP) size_ = threads > 0 ? threads : default_size(share);
  }

  [[nodiscard]] int size() const { return size_; }

  /// Calls task(k, thread) for k = 0 .. tasks - 1, with thread < size(). If tasks throw, the exception of the
  /// lowest k is rethrown. Inside another loop, or a parallel region of the user's, one thread does all.
  [[gnu::noinline]] void for_each(int tasks, FunctionRef<int, int> task) const {
    if (size_ > 1 && tasks > 1 && share_out(tasks, task)) return;
    // One thread must run the same machine code as several. A copy inlined here might round otherwise.
    const FunctionRef<int, int>* const volatile opaque = &task;
    for (int k = 0; k < tasks; ++k) (*opaque)(k, 0);
  }

  /// The same in a parallel region of OpenMP's, for a long loop over a user's function, which may keep
  /// scratch space for each omp_get_thread_num().
  SEPTUM_INLINE void for_each_in_openmp(int tasks, FunctionRef<int, int> task) const;

  /// Calls task(first, last) on consecutive chunks of [0, length). The chunks do not depend on the number
  /// of threads, so neither do sums taken chunk by chunk.
  void for_chunks(int length, FunctionRef<int, int> task) const {
    (chunks(length) < min_shared_chunks ? Team() : *this).for_ranges(length, chunk_size, task);
  }

  /// The same on ranges of another size.
  void for_ranges(int length, int size, FunctionRef<int, int> task) const {
    for_each(chunks(length, size),
             [&](int k, int) { task(k * size, k * size + std::min(size, length - k * size)); });
  }

  static int chunks(int length, int size = chunk_size) { return length / size + (length % size > 0 ? 1 : 0); }

 private:
  /// More is taken for a mistake.
  static constexpr int max_threads = 4096;
  /// Fewer chunks are not worth waking the threads for.
  static constexpr int min_shared_chunks = 4;

  SEPTUM_INLINE static int default_size(MachineShare share);

  /// Returns false if it has left the loop to the caller.
  [[nodiscard]] SEPTUM_INLINE bool share_out(int tasks, FunctionRef<int, int> task) const;

  int size_ = 1;
};

}  // namespace septum::detail

#if !SEPTUM_COMPILED
#include <septum/detail/core/team_impl.hpp>
#endif
