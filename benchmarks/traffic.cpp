// Counts calls through MPI's profiling interface.

// PETSc turns these names into macros, so this source must be a unit of its own. .ci/lint joins those that
// define nothing.
#define SEPTUM_COUNTS_MPI_CALLS

#include "traffic.hpp"

#include <mpi.h>

namespace bench {

Traffic& traffic() {
  static Traffic counts;
  return counts;
}

}  // namespace bench

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name, readability-identifier-naming)

extern "C" int MPI_Allreduce(const void* sent, void* received, int count, MPI_Datatype type, MPI_Op operation,
                             MPI_Comm comm) {
  ++bench::traffic().reductions;
  return PMPI_Allreduce(sent, received, count, type, operation, comm);
}

extern "C" int MPI_Isend(const void* data, int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm,
                         MPI_Request* request) {
  ++bench::traffic().messages;
  if (type == MPI_BYTE) bench::traffic().bytes += count;
  return PMPI_Isend(data, count, type, rank, tag, comm, request);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name, readability-identifier-naming)
