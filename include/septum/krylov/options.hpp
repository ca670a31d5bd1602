#pragma once

#include <functional>

#include <septum/core/config.hpp>

namespace septum {

/// What the tolerance applies to.
enum class Norm {
  /// |b - A x| <= rtol |b|, checked on the returned x.
  true_residual,
  /// |M r| <= rtol |M r_0|, on the residual of the recurrence. Papers on BDDC usually report this.
  preconditioned,
};

/// The iteration that a Solver runs.
enum class KrylovMethod {
  /// CG if the matrix and the preconditioner are Hermitian and prove definite, else GMRES.
  automatic,
  cg,
  gmres,
  fgmres,
  bicgstab,
  stationary,
  /// For a Hermitian matrix, definite or not. A saddle point then gets a block-diagonal preconditioner.
  minres,
};

/// What a Solver's refresh does with the preconditioner. The matrix is always replaced.
enum class Refresh {
  /// Builds it anew.
  rebuild,
  /// For values that drift, as in Newton's method or on a moving mesh: keeps it while the further iterations
  /// cost less than a set-up. Counts decide, not clocks, so results repeat.
  automatic,
  /// Keeps it, unless the matrix has become one of another kind, or a solve fails with it.
  keep,
};

/// What a Solver carries from one solve to the next. A refresh forgets it.
struct Reuse {
  /// Starts each solve from the combination of this many earlier solutions that has the least residual, and
  /// not from x. Each costs two vectors. About 12 suit time stepping.
  int solutions = 0;
  /// CG finds this many outlying eigenvectors during its first solves, and deflates them from then on. Each
  /// costs two vectors. It pays where a few eigenvalues make the iterations many.
  int deflation = 0;
};

struct KrylovOptions {
  double rtol = 1e-8;
  int max_iterations = 1000;
  Norm norm = Norm::true_residual;
  /// GMRES starts afresh after this many steps, and keeps as many vectors.
  int restart = 100;
  /// Called after each iteration, with the recurrence's relative residual in the chosen norm.
  std::function<void(int iteration, double relative_residual)> monitor = {};
};

}  // namespace septum
