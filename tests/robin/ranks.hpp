#pragma once

#include "support/compiled_robin.hpp"
#include "support/mpi_session.hpp"

/// Calls test(comm) on all ranks under a launcher, and on one process otherwise.
template <class Test>
void on_all_ranks(const Test& test) {
#if SEPTUM_WITH_MPI
  if (support::started_by_launcher()) {
    test(septum::Mpi(MPI_COMM_WORLD));
    return;
  }
#endif
  test(septum::Serial{});
}
