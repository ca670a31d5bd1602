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
      return "the matrix is indefinite, or has a kernel that was not given; an indefinite one needs GMRES "
             "and "
             "a preconditioner with LU factors, such as Schwarz";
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

/// On what ground a solve has converged. With Norm::true_residual, each implies that the equilibrated
/// residual meets the tolerance.
enum class Ground {
  /// It has not converged.
  none,
  /// The residual meets the tolerance in the norm that was asked for.
  tolerance,
  /// The plain residual cannot meet it, because rounding x alone leaves more in the largest rows. Every row
  /// that stands in the way has a backward error at the level of rounding.
  backward_error,
  /// The matrix is singular only to the few digits of its entries, and the singular system that they stand
  /// for was solved. The plain residual shows the lost digits.
  data_accuracy,
};

constexpr std::string_view describe(Ground ground) {
  switch (ground) {
    case Ground::none:
      return "not converged";
    case Ground::tolerance:
      return "the residual meets the tolerance";
    case Ground::backward_error:
      return "the equilibrated residual meets the tolerance, and what is left of the plain one is rounding "
             "error in the largest rows";
    case Ground::data_accuracy:
      return "the singular system that the rounded entries stand for meets the tolerance; the plain residual "
             "shows their lost digits";
  }
  return "unknown ground";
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
  /// |R (b - A x)| / |R b|, where the diagonal matrix R brings all rows to one size, so that each field shows
  /// whatever its units. For a well-scaled matrix R = I, and this is relative_residual.
  double equilibrated_residual = relative_residual;
  Ground ground = converged ? Ground::tolerance : Ground::none;
  /// After a failure, why no stronger method was left to try, where that is known. The text never expires.
  std::string_view cause = {};
};

}  // namespace septum
