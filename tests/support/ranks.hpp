#pragma once

#include "support/library.hpp"
#include "support/mpi_session.hpp"
#include "support/problems.hpp"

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

/// Of three ranks, the middle one gets nothing.
template <class Item, class Comm>
std::vector<Item> share_of(const std::vector<Item>& all, const Comm& comm) {
  if (comm.size() == 1) return all;
  const auto middle = all.begin() + std::ssize(all) / 2;
  if (comm.rank() == 0) return {all.begin(), middle};
  return comm.rank() == comm.size() - 1 ? std::vector<Item>(middle, all.end()) : std::vector<Item>();
}

/// This rank's rows, of about equal number.
template <class Comm>
problems::Sparse own_rows(const problems::Sparse& whole, const Comm& comm) {
  const auto [first, last] = septum::detail::rank_share(comm, whole.rows());
  return whole.middleRows(first, last - first);
}
