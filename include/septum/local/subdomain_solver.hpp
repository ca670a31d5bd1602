#pragma once

#include <concepts>
#include <span>

#include <septum/core/matrix_traits.hpp>

namespace septum {

/// The solvers that septum ships, for subdomains and for the coarse problem.
enum class LocalSolver {
  /// Cholesky where the matrix allows it, else LU: SuiteSparse's if septum was built with it, and otherwise a
  /// multifrontal Cholesky factorization of its own and Eigen's LU.
  automatic,
  /// Cholesky only.
  cholmod,
  /// LU only. With it, BDDC and FETI-DP admit indefinite matrices.
  umfpack,
  /// Eigen's Cholesky and LU.
  eigen,
  /// Inexact: one symmetric V-cycle on the hierarchy of hypre's BoomerAMG. For real matrices.
  amg,
  /// Inexact: incomplete Cholesky where the matrix allows it, else incomplete LU.
  incomplete,
};

/// How a preconditioner is stored and computed. The solution has the full precision with each.
enum class Precision {
  /// `mixed` for a large system where that applies, else `single`.
  automatic,
  full,
  /// Stored in single precision wherever the conditioning allows. The arithmetic is in full.
  single,
  /// For Solver on a real, positive semidefinite subassembled operator: all subdomain work is in single
  /// precision or less, and the residual is corrected in full. Where that fails or does not apply, `single`.
  mixed,
};

/// A solver of your own. septum copies the object that you pass once for each matrix, and uses
/// different copies from different threads at the same time.
///
/// - `factorize(a)`: `a` has both triangles, and lives only during the call. Returns false if it is singular
///   or, for BDDC, not positive definite.
/// - `solve(x)`: x <- A^-1 x.
/// - `is_exact()`, optional: false if `solve` only approximates A^-1. It must still be one fixed linear
///   operator, and Hermitian positive definite if A is: a multigrid cycle will do, an inner CG will not.
template <class S, class Scalar>
concept SubdomainSolver =
    std::copy_constructible<S> && requires(S solver, CsrView<Scalar> a, std::span<Scalar> x) {
      { solver.factorize(a) } -> std::convertible_to<bool>;
      solver.solve(x);
    };

}  // namespace septum
