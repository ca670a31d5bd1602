#pragma once

// Every rank builds the whole of a small problem, to know what to expect, and hands septum only its share.

#include <catch2/catch.hpp>

#include "support/library.hpp"
#include "support/problems.hpp"

namespace shares {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Cell;
using problems::Grid;
using problems::Parts;
using septum::GlobalIndex;

inline septum::Mpi world() { return septum::Mpi(MPI_COMM_WORLD); }

/// This rank's subdomains, in order. With three ranks or more, rank `idle` gets none.
inline Parts share_of(const Parts& all, const septum::Mpi& comm, int idle = 0) {
  const bool spare = comm.size() >= 3;
  idle %= comm.size();
  if (spare && comm.rank() == idle) return {};
  const int workers = comm.size() - (spare ? 1 : 0);
  const int worker = comm.rank() - (spare && comm.rank() > idle ? 1 : 0);
  return {all.begin() + std::ssize(all) * worker / workers,
          all.begin() + std::ssize(all) * (worker + 1) / workers};
}

template <class Operator>
VectorXd owned(const Operator& A, const VectorXd& whole) {
  return whole(A.owned_indices());
}

template <class Operator>
double error_of(const Operator& A, const VectorXd& x, const VectorXd& expected) {
  return std::sqrt(septum::detail::global_sum(A.communicator(), (x - owned(A, expected)).squaredNorm())) /
         expected.norm();
}

}  // namespace shares
