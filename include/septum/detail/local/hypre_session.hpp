#pragma once

#include <septum/core/config.hpp>

#if SEPTUM_HAS_HYPRE

#include <HYPRE_config.h>
#if defined(HYPRE_SEQUENTIAL) && defined(MPI_VERSION)
#error "This hypre was built without MPI and redefines its names; use one built with MPI, or leave hypre out"
#endif
// Only hypre's inner header shows the hierarchy. It would take the name Link from the program.
#define Link hypre_Link  // NOLINT(readability-identifier-naming)
#include <_hypre_parcsr_ls.h>
#undef Link

#include <cstdlib>
#include <mutex>

#include <septum/detail/core/fail.hpp>

namespace septum::detail {

/// While one of these lives, its thread may call hypre. hypre keeps its errors and its random numbers in
/// global variables, so threads take turns; the error flag of the program's own calls is put back.
///
/// hypre calls MPI even for a matrix on one rank. If the program has not started MPI, the first session does,
/// and MPI ends at exit. hypre itself is never finalized here: the program or PETSc may be using it.
class HypreSession {
 public:
  HypreSession() : lock_(mutex()) {
#if !defined(HYPRE_SEQUENTIAL)
    int on_main_thread = 1;
    if (start_mpi() < MPI_THREAD_SERIALIZED) MPI_Is_thread_main(&on_main_thread);
    if (on_main_thread == 0) {
      fail(
          "LocalSolver::amg calls MPI, which this program allows only on the thread that started it; set up "
          "on that thread, or ask MPI_Init_thread for MPI_THREAD_SERIALIZED");
    }
#endif
#if HYPRE_RELEASE_NUMBER >= 22900
    if (HYPRE_Initialized() == 0) HYPRE_Initialize();
#else
    HYPRE_Init();
#endif
    earlier_errors_ = HYPRE_GetError();
    HYPRE_ClearAllErrors();
  }

  ~HypreSession() { hypre_error_flag = earlier_errors_; }

  HypreSession(const HypreSession&) = delete;
  HypreSession& operator=(const HypreSession&) = delete;

  /// Starts MPI if need be, and tells whether threads other than the main one may open sessions.
  static bool allows_any_thread() {
#if defined(HYPRE_SEQUENTIAL)
    return true;
#else
    const std::scoped_lock lock(mutex());
    return start_mpi() >= MPI_THREAD_SERIALIZED;
#endif
  }

  static void check() {
    if (HYPRE_GetError() != 0)
      fail<Error>("hypre failed with the error code ", HYPRE_GetError(), "; choose another LocalSolver");
  }

 private:
  static std::mutex& mutex() {
    static std::mutex mutex;
    return mutex;
  }

#if !defined(HYPRE_SEQUENTIAL)
  static bool mpi_has_ended() {
    int ended = 0;
    MPI_Finalized(&ended);
    return ended != 0;
  }

  /// Returns the thread level.
  static int start_mpi() {
    if (mpi_has_ended()) fail("LocalSolver::amg calls MPI, which has ended; set up before MPI_Finalize");
    int started = 0;
    int level = 0;
    MPI_Initialized(&started);
    if (started == 0) {
      MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &level);
      std::atexit([] {
        if (!mpi_has_ended()) MPI_Finalize();
      });
    }
    MPI_Query_thread(&level);
    return level;
  }
#endif

  std::scoped_lock<std::mutex> lock_;
  HYPRE_Int earlier_errors_ = 0;
};

}  // namespace septum::detail

#endif
