#pragma once

#include <concepts>
#include <span>

#include <septum/core/matrix_traits.hpp>

namespace septum {

/// The sparse factorizations that septum ships, for subdomains and for the coarse problem.
enum class LocalSolver {
  /// CHOLMOD where septum was built with it, else Eigen.
  automatic,
  cholmod,
  eigen,
};

/// A direct solver of your own. septum copies the object that you pass once for each matrix, and uses
/// different copies from different threads at the same time.
///
/// - `factorize(a)`: `a` is Hermitian, has both triangles, and lives only during the call. Returns false if
///   it is not positive definite.
/// - `solve(x)`: x <- A^-1 x.
template <class S, class Scalar>
concept SubdomainSolver =
    std::copy_constructible<S> && requires(S solver, CsrView<Scalar> a, std::span<Scalar> x) {
      { solver.factorize(a) } -> std::convertible_to<bool>;
      solver.solve(x);
    };

}  // namespace septum
