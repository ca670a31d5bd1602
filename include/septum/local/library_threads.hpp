#pragma once

#include <algorithm>
#include <mutex>

#include <septum/core/team.hpp>

#if SEPTUM_HAS_SUITESPARSE && __has_include(<dlfcn.h>)
#include <dlfcn.h>
#endif

namespace septum::detail {

/// While one of these lives, OpenBLAS runs on its caller's thread. The setting is process-wide, so the
/// first object changes it and the last restores it.
class SerialBlas {
 public:
  SerialBlas() { enter(1); }
  ~SerialBlas() { enter(-1); }
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;

 private:
  static void enter([[maybe_unused]] int step) {
#if SEPTUM_HAS_SUITESPARSE && defined(RTLD_DEFAULT)
    // Looked up by name: the program may be linked to any BLAS.
    const auto get = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));
    const auto set = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "openblas_set_num_threads"));
    if (get == nullptr || set == nullptr) return;
    static std::mutex mutex;
    static int objects = 0;
    static int users_threads = 1;
    const std::scoped_lock lock(mutex);
    if (objects == 0) users_threads = get();
    objects += step;
    set(objects > 0 ? 1 : users_threads);
#endif
  }
};

/// While one of these lives, only `team` makes threads. Otherwise Eigen, CHOLMOD (four threads, fixed) and
/// OpenBLAS would each start their own inside the set-up, and fight over the cores.
class OnlyTeamThreads {
 public:
  explicit OnlyTeamThreads([[maybe_unused]] const Team& team) {
#if SEPTUM_HAS_OPENMP
    omp_set_num_threads(1);
    omp_set_max_active_levels(std::min(levels_, omp_get_active_level() + (team.size() > 1 ? 1 : 0)));
#endif
  }

  ~OnlyTeamThreads() {
#if SEPTUM_HAS_OPENMP
    omp_set_num_threads(threads_);
    omp_set_max_active_levels(levels_);
#endif
  }

  OnlyTeamThreads(const OnlyTeamThreads&) = delete;
  OnlyTeamThreads& operator=(const OnlyTeamThreads&) = delete;

 private:
#if SEPTUM_HAS_OPENMP
  int threads_ = omp_get_max_threads();
  int levels_ = omp_get_max_active_levels();
#endif
  SerialBlas blas_;
};

}  // namespace septum::detail
