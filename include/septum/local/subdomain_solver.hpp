#pragma once

#include <concepts>
#include <span>

#include <septum/core/matrix_traits.hpp>

namespace septum {

/// The sparse factorizations that septum ships, for subdomains and for the coarse problem.
enum class LocalSolver {
  /// SuiteSparse where septum was built with it, else Eigen: Cholesky where the matrix allows it, else LU.
  automatic,
  /// Cholesky only.
  cholmod,
  /// LU only. Not for BDDC.
  umfpack,
  /// Eigen's Cholesky and LU.
  eigen,
};

/// How a preconditioner is stored. Its arithmetic, and the solution, have the full precision either way.
enum class Precision {
  /// Single precision wherever the conditioning allows.
  automatic,
  full,
};

/// A direct solver of your own. septum copies the object that you pass once for each matrix, and uses
/// different copies from different threads at the same time.
///
/// - `factorize(a)`: `a` has both triangles, and lives only during the call. Returns false if it is singular
///   or, for BDDC, not positive definite.
/// - `solve(x)`: x <- A^-1 x.
template <class S, class Scalar>
concept SubdomainSolver =
    std::copy_constructible<S> && requires(S solver, CsrView<Scalar> a, std::span<Scalar> x) {
      { solver.factorize(a) } -> std::convertible_to<bool>;
      solver.solve(x);
    };

}  // namespace septum
