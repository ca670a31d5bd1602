#pragma once

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <optional>

#include <septum/core/config.hpp>

#if SEPTUM_HAS_OPENMP
#include <omp.h>
#endif

#if SEPTUM_HAS_SUITESPARSE && __has_include(<dlfcn.h>)
#include <dlfcn.h>
#endif

namespace septum::detail {

/// While one of these lives, OpenBLAS, MKL and BLIS run on their caller's thread. The settings are
/// process-wide, so the first object changes them and the last restores them.
class SerialBlas {
 public:
  SerialBlas() { enter(1); }
  ~SerialBlas() { enter(-1); }
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;

 private:
#if SEPTUM_HAS_SUITESPARSE && defined(RTLD_DEFAULT)
  /// One library's setting. Its functions are looked up by name, since the program may be linked to any BLAS.
  template <class Count>
  struct Setting {
    const char* getter;
    const char* setter;
    Count users_threads = 1;

    void change(bool is_first, bool serial) {
      const auto get = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, getter));
      const auto set = reinterpret_cast<void (*)(Count)>(dlsym(RTLD_DEFAULT, setter));
      if (get == nullptr || set == nullptr) return;
      if (is_first) users_threads = get();
      set(serial ? 1 : users_threads);
    }
  };

  static void enter(int step) {
    static Setting<int> openblas{"openblas_get_num_threads", "openblas_set_num_threads"};
    static Setting<int> mkl{"MKL_Get_Max_Threads", "MKL_Set_Num_Threads"};
    static Setting<std::int64_t> blis{"bli_thread_get_num_threads", "bli_thread_set_num_threads"};
    static std::mutex mutex;
    static int objects = 0;
    const std::scoped_lock lock(mutex);
    const bool is_first = objects == 0;
    objects += step;
    openblas.change(is_first, objects > 0);
    mkl.change(is_first, objects > 0);
    blis.change(is_first, objects > 0);
  }
#else
  static void enter(int /*step*/) {}
#endif
};

/// While one of these lives, only a Team makes threads. Otherwise Eigen, CHOLMOD (four threads, fixed) and
/// OpenBLAS would each start their own inside the set-up, and fight over the cores.
class OnlyTeamThreads {
 public:
  OnlyTeamThreads() {  // NOLINT(modernize-use-equals-default): not with OpenMP
#if SEPTUM_HAS_OPENMP
    omp_set_num_threads(1);
    omp_set_max_active_levels(std::min(levels_, omp_get_active_level()));
#endif
  }

  ~OnlyTeamThreads() {
    // An OpenBLAS that is built on OpenMP sets OpenMP's count too, so the user's is restored after it.
    blas_.reset();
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
  std::optional<SerialBlas> blas_{std::in_place};
};

}  // namespace septum::detail
