#pragma once

#include <septum/core/config.hpp>

#if SEPTUM_HAS_OPENMP

#include <omp.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <cstdlib>
#include <exception>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include <septum/detail/core/function_ref.hpp>

#if defined(__linux__)
#include <sched.h>
#endif
#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

namespace septum::detail {

/// Keeps the exception of the lowest task that has thrown one.
class FirstFailure {
 public:
  void attempt(FunctionRef<int, int> task, int k, int thread) noexcept {
    try {
      task(k, thread);
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      if (failure_ && task_ < k) return;
      failure_ = std::current_exception();
      task_ = k;
    }
  }

  void rethrow() {
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  std::mutex mutex_;
  std::exception_ptr failure_;
  int task_ = 0;
};

/// Lets threads wait for a condition on atomic variables: first awake, and then asleep.
class Signal {
 public:
  void wait(std::chrono::microseconds awake, const auto& condition) {
    for (const auto end = std::chrono::steady_clock::now() + awake; std::chrono::steady_clock::now() < end;) {
      if (condition()) return;
    }
    std::unique_lock lock(mutex_);
    ++sleepers_;
    changed_.wait(lock, condition);
    --sleepers_;
  }

  [[nodiscard]] bool has_sleepers() const { return sleepers_ > 0; }

  /// After the variables have changed.
  void notify() {
    if (!has_sleepers()) return;
    mutex_.lock();
    mutex_.unlock();
    changed_.notify_all();
  }

 private:
  std::atomic<int> sleepers_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
};

/// The helpers of one calling thread.
///
/// A parallel region of OpenMP's ends when all its threads have arrived, which on a busy machine costs a time
/// slice for each loop. A loop here ends when its tasks are done, so a helper that has no core is not missed.
///
/// Each thread works through its own share in order, and then helps with the others'. So a subdomain's
/// vectors mostly stay in one core's cache from loop to loop, and a long task holds nobody up.
class ThreadPool {
 public:
  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  ~ThreadPool() {
    forget_helpers_after_fork();
    crew_->has_ended = true;
    crew_->posted.notify();
    for (std::thread& helper : crew_->helpers) helper.join();
  }

  static bool is_in_loop() { return in_loop(); }

  /// As Team::for_each.
  void run(int threads, int tasks, FunctionRef<int, int> task) {
    if (crew_->posted.has_sleepers()) forget_helpers_after_fork();
    Crew& crew = *crew_;
    hire(crew, threads - 1);
    crew.post(threads, tasks, task);
    in_loop() = true;
    crew.work(0);
    in_loop() = false;
    crew.finished.wait(crew.patience, [&] { return crew.unfinished == 0; });
    crew.failure.rethrow();
  }

 private:
  /// Further threads help with the shares of the first.
  static constexpr int max_shares = 64;
  /// A helper stays awake across the serial steps of an iteration, since waking it takes as long as a short
  /// loop. The caller waits as long for a last task, which has then probably lost its core and can have the
  /// caller's.
  static constexpr std::chrono::microseconds usual_patience{300};

  /// Tasks are numbered through all loops, so a helper that comes late cannot take one of a loop that is
  /// over.
  struct alignas(64) Share {
    std::atomic<std::int64_t> next = 0;
    std::atomic<std::int64_t> end = 0;
  };

  struct Crew {
    std::array<Share, max_shares> shares;
    /// The number after the last task of the latest loop.
    std::atomic<std::int64_t> end = 0;
    std::atomic<int> threads = 0;
    std::atomic<int> unfinished = 0;
    std::atomic<bool> has_ended = false;
    // Only a thread that has taken a task reads these two.
    const FunctionRef<int, int>* task = nullptr;
    std::int64_t first = 0;
    Signal posted;
    Signal finished;
    FirstFailure failure;
    std::vector<std::thread> helpers;
    std::int64_t process = process_id();
    std::chrono::microseconds patience = waits_passively() ? std::chrono::microseconds(0) : usual_patience;

    void post(int size, int tasks, const FunctionRef<int, int>& work) {
      task = &work;
      first = end;
      threads.store(size, std::memory_order_relaxed);
      unfinished.store(tasks, std::memory_order_relaxed);
      const std::int64_t parts = std::min(size, max_shares);
      for (std::int64_t s = 0; s < parts; ++s) {
        shares[s].next.store(first + s * tasks / parts, std::memory_order_release);
        shares[s].end.store(first + (s + 1) * tasks / parts, std::memory_order_release);
      }
      end = first + tasks;
      posted.notify();
    }

    void work(int thread) {
      int done = 0;
      for (int step = 0, parts = std::min(threads.load(), max_shares); step < parts; ++step) {
        Share& share = shares[(thread + step) % parts];
        for (std::int64_t k = share.next; k < share.end && thread < threads;) {
          if (!share.next.compare_exchange_weak(k, k + 1)) continue;
          failure.attempt(*task, static_cast<int>(k++ - first), thread);
          ++done;
        }
      }
      if (done > 0 && unfinished.fetch_sub(done) == done && thread > 0) finished.notify();
    }

    void help(int thread) {
      in_loop() = true;
      leave_callers_core();
      // Eigen and the BLAS must not start threads of their own here.
      omp_set_num_threads(1);
      omp_set_max_active_levels(0);
      for (std::int64_t seen = 0; !has_ended;) {
        posted.wait(patience, [&] { return (end != seen && thread < threads) || has_ended; });
        seen = end;
        work(thread);
      }
    }
  };

  static bool waits_passively() {
    const char* policy = std::getenv("OMP_WAIT_POLICY");
    return policy != nullptr && (*policy == 'p' || *policy == 'P');
  }

  static bool& in_loop() {
    thread_local bool flag = false;
    return flag;
  }

  static void hire(Crew& crew, int helpers) {
    try {
      for (auto k = static_cast<int>(crew.helpers.size()); k < helpers; ++k)
        crew.helpers.emplace_back([&crew, k] { crew.help(k + 1); });
    } catch (const std::system_error&) {
      // The system has no more threads, so the others take their shares.
    }
  }

  /// With OMP_PROC_BIND the caller is bound to one place, which a new thread inherits.
  static void leave_callers_core() {
#if defined(__linux__)
    cpu_set_t cores{};
    for (int place = 0; place < omp_get_num_places(); ++place) {
      std::vector<int> ids(omp_get_place_num_procs(place));
      omp_get_place_proc_ids(place, ids.data());
      for (const int id : ids) CPU_SET(id, &cores);
    }
    if (CPU_COUNT(&cores) > 0) sched_setaffinity(0, sizeof cores, &cores);
#endif
  }

  static std::int64_t process_id() {
#if __has_include(<unistd.h>)
    return getpid();
#else
    return 0;
#endif
  }

  /// A child process has none of the helpers, and their locks may be held for good.
  void forget_helpers_after_fork() {
    if (crew_->process == process_id()) return;
    abandoned_ = std::exchange(crew_, std::make_unique<Crew>()).release();
  }

  std::unique_ptr<Crew> crew_ = std::make_unique<Crew>();
  const Crew* abandoned_ = nullptr;
};

}  // namespace septum::detail

#endif
