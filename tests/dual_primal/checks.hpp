#pragma once

#include <catch2/catch.hpp>

#include "support/library.hpp"
#include "support/problems.hpp"

namespace checks {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Cell;
using problems::Grid;
using problems::Parts;
using septum::GlobalIndex;
using septum::LocalSolver;
using septum::Scaling;
using Operator = septum::SubassembledOperator<double>;

constexpr septum::Primal vertices_only{true, false, false};

/// Solves with Solver and with CG and Bddc, holds both to a direct solve, and returns Solver's report.
template <class... Custom>
septum::Report check_solves(const Parts& parts, int fields, const septum::BddcOptions& options = {},
                            const Custom&... custom) {
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(whole);
  const VectorXd expected = problems::direct_solution(whole, b);
  const Operator A(parts, {.block_size = fields});
  const septum::KrylovOptions tight{.rtol = 1e-11};

  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report report = septum::Solver(A, {tight, options}, custom...).solve(b, x);
  INFO(septum::describe(report.status));
  CHECK(report.converged);
  CHECK((b - whole * x).norm() <= 1.01e-11 * b.norm());
  CHECK(problems::relative_error(x, expected) < 1e-6);

  x.setZero();
  CHECK(septum::cg(A, b, x, septum::Bddc(A, options, custom...), tight).converged);
  CHECK(problems::relative_error(x, expected) < 1e-6);
  return report;
}

/// For systems too large for a dense solve: holds the residual, on the matrix as Eigen assembles it, to 1e-8.
template <class Solver>
septum::Report check_residual(Solver&& solver, const Parts& parts) {
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report report = solver.solve(b, x);
  INFO(septum::describe(report.status));
  CHECK(report.converged);
  CHECK((b - whole * x).norm() <= 1.01e-8 * b.norm());
  return report;
}

inline double condition(const septum::Report& report) { return report.lambda_max / report.lambda_min; }

template <class... Custom>
VectorXd spectrum(const Parts& parts, int fields, const septum::BddcOptions& options,
                  const Custom&... custom) {
  const Operator A(parts, {.block_size = fields});
  return problems::preconditioned_spectrum(problems::assemble(parts),
                                           problems::matrix_of(septum::Bddc(A, options, custom...)));
}

template <class... Custom>
septum::Summary summary_of(const Parts& parts, int fields, const septum::BddcOptions& options = {},
                           const Custom&... custom) {
  return septum::Bddc(Operator(parts, {.block_size = fields}), options, custom...).summary();
}

/// Clamps the nodes with x = 0.
inline Parts clamped(const Grid& grid) {
  Parts parts = grid.subdomains();
  problems::clamp(parts, [&, nodes = grid.nodes()](GlobalIndex i) { return nodes[i / grid.fields][0] == 0; });
  return parts;
}

}  // namespace checks
