// Counts calls through MPI's profiling interface.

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
