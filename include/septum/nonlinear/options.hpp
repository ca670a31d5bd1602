#pragma once

#include <functional>

#include <septum/core/report.hpp>
#include <septum/krylov/options.hpp>

namespace septum {

/// The BFGS methods and nonlinear CG need a residual that is the gradient of a function. The others take any.
enum class NonlinearMethod {
  /// inexact_newton if the problem has a Jacobian, else ngmres.
  automatic,
  /// Solves each linear system to the tolerance of `krylov`.
  newton,
  /// Solves it only as far as the linear model has proved right (Eisenstat and Walker's first choice).
  inexact_newton,
  /// Limited-memory BFGS whose first inverse is one application of the preconditioner.
  bfgs_preonly,
  /// The same with a few preconditioned CG steps on the Jacobian at the start.
  bfgs_jac_low,
  /// Nonlinear GMRES: the least linearized residual over the last steps and a new direction.
  ngmres,
  /// Nonlinear conjugate gradients.
  ncg,
};

/// How much of its last direction nonlinear CG keeps.
enum class NcgUpdate { fletcher_reeves, polak_ribiere, dai_yuan, conjugate_descent };

enum class LineSearch {
  /// backtracking for Newton's methods; critical_point for BFGS and nonlinear CG. Nonlinear GMRES has its
  /// own.
  automatic,
  /// Unit steps.
  none,
  /// Shortens the step until the residual's norm falls.
  backtracking,
  /// Seeks where the residual is orthogonal to the step: the minimum along it, if the residual is a gradient.
  critical_point,
};

struct NonlinearOptions {
  NonlinearMethod method = NonlinearMethod::automatic;
  /// Converged means |F(x)| <= max(rtol |F(x_0)|, atol).
  double rtol = 1e-8;
  double atol = 0;
  int max_iterations = 2000;
  LineSearch line_search = LineSearch::automatic;
  /// The steps that BFGS and nonlinear GMRES remember.
  int memory = 10;
  NcgUpdate ncg_update = NcgUpdate::polak_ribiere;
  /// The CG steps of bfgs_jac_low.
  int inner_iterations = 3;
  /// The first linear tolerance of inexact_newton.
  double first_forcing = 0.1;
  /// The Newton steps that one Jacobian serves. The other methods take one for each solve.
  int jacobian_lag = 1;
  /// The Jacobians, or for the other methods the solves, that one preconditioner serves. With 0 it is kept
  /// from solve to solve, and rebuilt once a tenfold reduction of the residual takes three times as many of
  /// its applications as in its first solve.
  int preconditioner_lag = 1;
  /// False leaves the problem's preconditioner unused.
  bool preconditioned = true;
  /// For the linear systems of Newton's methods.
  KrylovOptions krylov = {};
  /// automatic is CG if the Jacobian declares itself Hermitian and the preconditioner is so too, else GMRES.
  KrylovMethod krylov_method = KrylovMethod::automatic;
  /// Called after each iteration, with |F(x)| / |F(x_0)|.
  std::function<void(int iteration, double relative_residual)> monitor = {};
};

/// The outcome of one nonlinear solve, equal on all ranks.
struct NonlinearReport {
  bool converged = false;
  Status status = Status::max_iterations;
  int iterations = 0;
  /// |F(x)| for the returned x, and its ratio to |F(x_0)|.
  double residual_norm = 0;
  double relative_residual = 0;
  int linear_iterations = 0;
  /// How often the problem was asked for each.
  int residuals = 0;
  int jacobians = 0;
  int preconditioners = 0;
};

}  // namespace septum
