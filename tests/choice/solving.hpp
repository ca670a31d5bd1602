#pragma once

#include <catch2/catch.hpp>

#include "choice/systems.hpp"
#include "support/library.hpp"

namespace choice {

inline septum::AssembledOperator<double> operator_of(const System& system, int threads = 0) {
  septum::AssembledOperator A(system.a, {.block_size = system.fields, .threads = threads});
  if (system.modes.size() > 0) A.set_near_kernel(system.modes);
  return A;
}

/// The iterations of a solve whose residual is checked with Eigen.
inline int solve(septum::Solver<double>& solver, const Sparse& a) {
  const Eigen::VectorXd b = problems::consistent_rhs(a);
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  const septum::Report report = solver.solve(b, x);
  CHECK(report.converged);
  CHECK(residual(a, b, x) < 1.01e-8);
  return report.iterations;
}

inline Sparse shifted(Sparse a, double shift) {
  a.diagonal().array() += shift;
  return a;
}

}  // namespace choice
