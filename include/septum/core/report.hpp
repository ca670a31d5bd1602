#pragma once

#include <string_view>

#include <septum/core/config.hpp>

namespace septum {

/// Why an iteration stopped.
enum class Status {
  converged,
  max_iterations,
  stagnated,
  inconsistent_rhs,
  indefinite_matrix,
  indefinite_preconditioner,
  breakdown,
  diverged,
  not_finite,
  line_search_failed,
};

/// The cause, and what to do about it.
constexpr std::string_view describe(Status status) {
  switch (status) {
    case Status::converged:
      return "converged";
    case Status::max_iterations:
      return "the iteration limit was reached; raise it, choose a stronger preconditioner, or declare the "
             "kernel if there is one";
    case Status::stagnated:
      return "the residual stopped falling: the tolerance is below what rounding allows for this matrix, "
             "or the matrix has a kernel that was not given";
    case Status::inconsistent_rhs:
      return "the matrix is singular and the right-hand side is outside its range; the least-squares "
             "solution was computed. Make the right-hand side orthogonal to the kernel";
    case Status::indefinite_matrix:
      return "the matrix is not positive semidefinite, or has a kernel that was not given";
    case Status::indefinite_preconditioner:
      return "the preconditioner is not positive definite";
    case Status::breakdown:
      return "the iteration broke down: the matrix or the preconditioner is singular, or BiCGStab met a zero "
             "divisor, which GMRES would not";
    case Status::diverged:
      return "the residual grew a hundred million times; use GMRES, a line search or a stronger "
             "preconditioner";
    case Status::not_finite:
      return "the operator, the residual or the preconditioner produced NaN or infinity";
    case Status::line_search_failed:
      return "no step along the search direction was an improvement: there may be no solution nearby, the "
             "Jacobian may be wrong, or the tolerance below rounding; BFGS and nonlinear CG need a gradient";
  }
  return "unknown status";
}

/// The outcome of one solve, equal on all ranks.
struct Report {
  bool converged = false;
  Status status = Status::max_iterations;
  int iterations = 0;
  /// |b - A x| / |b| in the Euclidean norm, computed from the returned x.
  double relative_residual = 0;
  /// Lanczos estimates of the extreme eigenvalues of the preconditioned operator; 0 unless CG iterated.
  double lambda_min = 0;
  double lambda_max = 0;
};

}  // namespace septum
