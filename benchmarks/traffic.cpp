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

extern "C" int MPI_Irecv(void* data, int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm,
                         MPI_Request* request) {
  ++bench::traffic().messages_received;
  if (type == MPI_BYTE) bench::traffic().bytes_received += count;
  return PMPI_Irecv(data, count, type, rank, tag, comm, request);
}

extern "C" int MPI_Alltoall(const void* sent, int sent_count, MPI_Datatype sent_type, void* received,
                            int received_count, MPI_Datatype received_type, MPI_Comm comm) {
  ++bench::traffic().all_to_alls;
  return PMPI_Alltoall(sent, sent_count, sent_type, received, received_count, received_type, comm);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name, readability-identifier-naming)
