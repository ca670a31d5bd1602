#pragma once

// What the benchmark asks of Linux and of MPI's launcher.

#include <sched.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <string>
#include <vector>

#include <septum/detail/core/fail.hpp>

namespace bench {

/// The cores that this process may run on.
inline int usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

/// Replaces this process by `ranks` of itself: the peers have no threads, and need ranks to use the cores.
[[noreturn]] inline void restart_on_ranks(int ranks, int argc, char** argv) {
  // Unbound, so that one rank's threads can use all the cores. Other MPIs than Open MPI ignore these.
  setenv("OMPI_MCA_hwloc_base_binding_policy", "none", 0);
  setenv("OMPI_MCA_hwloc_base_use_hwthreads_as_cpus", "1", 0);
  if (ranks > usable_cores()) {
    setenv("OMPI_MCA_rmaps_base_oversubscribe", "1", 0);
    setenv("OMPI_MCA_mpi_yield_when_idle", "1", 0);
  }
  setenv("OMPI_ALLOW_RUN_AS_ROOT", "1", 0);
  setenv("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1", 0);
  std::vector<std::string> words = {SEPTUM_MPIEXEC, "-n", std::to_string(ranks),
                                    std::filesystem::read_symlink("/proc/self/exe")};
  words.insert(words.end(), argv + 1, argv + argc);
  std::vector<char*> arguments(words.size() + 1, nullptr);
  for (std::size_t k = 0; k < words.size(); ++k) arguments[k] = words[k].data();
  execvp(arguments[0], arguments.data());
  septum::detail::fail("cannot start ", words[0], "; run septum-bench under your MPI launcher");
}

}  // namespace bench
