#pragma once

#include <mpi.h>
#include <algorithm>
#include <boost/mpi/communicator.hpp>
#include <cstdlib>
#include <string>
#include <vector>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/core/numeric.hpp>
#include <septum/detail/core/team.hpp>

#ifdef __linux__
#include <sched.h>
#endif

namespace septum::detail {

inline MPI_Comm usable(MPI_Comm comm) {
  int started = 0;
  int ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  if (started == 0 || ended != 0) fail("MPI is not running; call MPI_Init before septum::Mpi");
  if (comm == MPI_COMM_NULL) fail("septum::Mpi was given MPI_COMM_NULL");
  return comm;
}

inline void check_mpi(int code) {
  if (code == MPI_SUCCESS) return;
  std::string text(MPI_MAX_ERROR_STRING, ' ');
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  fail<Error>("MPI failed: ", text.substr(0, length));
}

/// Collective. Where it cannot tell, it counts too many, since more threads than cores cost far more than an
/// idle core.
inline MachineShare machine_share(MPI_Comm comm) {
  MPI_Comm handle = MPI_COMM_NULL;
  check_mpi(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &handle));
  const boost::mpi::communicator machine(handle, boost::mpi::comm_take_ownership);
  int sharers = machine.size();
#ifdef __linux__
  cpu_set_t own{};
  if (sched_getaffinity(0, sizeof own, &own) != 0) CPU_SET(0, &own);
  std::vector<cpu_set_t> masks(machine.size());
  check_mpi(MPI_Allgather(&own, sizeof own, MPI_BYTE, masks.data(), sizeof own, MPI_BYTE, machine));
  for (cpu_set_t& mask : masks) {
    CPU_AND(&mask, &mask, &own);
    if (CPU_COUNT(&mask) == 0) --sharers;
  }
#endif
  int ranks = machine.size();
  // Only the launcher knows of the ranks outside `comm`: Open MPI's, MPICH's and Intel's, or MVAPICH's.
  for (const char* name : {"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_LOCAL_SIZE"}) {
    if (const char* value = std::getenv(name)) ranks = std::max(ranks, std::atoi(value));
  }
  return {ranks, sharers < machine.size() ? sharers : ranks};
}

}  // namespace septum::detail
