#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <thread>

#if SEPTUM_WITH_MPI
#include <mpi.h>
#endif

namespace support {

/// Whether mpirun, srun or the like started this process.
inline bool started_by_launcher() {
  const std::array marks{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "MV2_COMM_WORLD_SIZE"};
  return std::ranges::any_of(marks, [](const char* name) { return std::getenv(name) != nullptr; });
}

/// Keeps MPI running while it lives, but only under a launcher: a lone run is spared MPI's slow start.
class MpiSession {
 public:
#if SEPTUM_WITH_MPI
  MpiSession() {
    if (!started_by_launcher()) return;
    int granted = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &granted);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    running_ = true;
  }
  ~MpiSession() {
    if (running_) MPI_Finalize();
  }
#else
  MpiSession() = default;
  ~MpiSession() = default;
#endif
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;

  [[nodiscard]] bool running() const { return running_; }
  [[nodiscard]] int rank() const { return rank_; }

 private:
  bool running_ = false;
  int rank_ = 0;
};

#if SEPTUM_WITH_MPI
/// A barrier that leaves the core to others, where MPI's own would spin.
inline void sleep_until_all_arrive() {
  MPI_Request arrival = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &arrival);
  for (int done = 0; done == 0; MPI_Test(&arrival, &done, MPI_STATUS_IGNORE)) {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
}
#endif

}  // namespace support
