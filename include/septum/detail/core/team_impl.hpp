#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include <septum/detail/core/team.hpp>

#if SEPTUM_HAS_OPENMP
#include <septum/detail/core/cpu_quota.hpp>
#include <septum/detail/core/thread_pool.hpp>
#endif

namespace septum::detail {

#if SEPTUM_HAS_OPENMP

SEPTUM_INLINE int Team::default_size(MachineShare share) {
  if (std::getenv("OMP_NUM_THREADS") != nullptr) return omp_get_max_threads();
  // OpenMP counts the cores in this process's affinity mask. A quota holds for all ranks together.
  int cores = omp_get_num_procs() / std::max(share.ranks_on_cores, 1);
  const double quota = cpu_quota();
  if (quota > 0) cores = std::min(cores, static_cast<int>(std::ceil(quota / std::max(share.ranks, 1))));
  const bool is_limited = share.ranks_on_cores > 1 || quota > 0;
  return is_limited ? std::clamp(cores, 1, omp_get_max_threads()) : omp_get_max_threads();
}

SEPTUM_INLINE bool Team::share_out(int tasks, FunctionRef<int, int> task) const {
  if (omp_in_parallel() != 0 || ThreadPool::is_in_loop()) return false;
  thread_local ThreadPool pool;
  pool.run(size_, tasks, task);
  return true;
}

SEPTUM_INLINE void Team::for_each_in_openmp(int tasks, FunctionRef<int, int> task) const {
  FirstFailure failure;
#pragma omp parallel for schedule(dynamic) num_threads(size_) if (tasks > 1)
  for (int k = 0; k < tasks; ++k) failure.attempt(task, k, omp_get_thread_num());
  failure.rethrow();
}

#else

SEPTUM_INLINE int Team::default_size(MachineShare /*share*/) { return 1; }

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): not with OpenMP
SEPTUM_INLINE bool Team::share_out(int /*tasks*/, FunctionRef<int, int> /*task*/) const { return false; }

SEPTUM_INLINE void Team::for_each_in_openmp(int tasks, FunctionRef<int, int> task) const {
  for_each(tasks, task);
}

#endif

}  // namespace septum::detail
