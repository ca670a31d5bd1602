#pragma once

#include <concepts>
#include <span>

#include <septum/core/types.hpp>

namespace septum {

/// F(x) = 0, on the `owned_size()` entries that this rank owns. `residual(x, f)` sets f = F(x), with a NaN
/// where x is out of bounds. The optional members are:
///
/// - `jacobian(x)`: a LinearOperator for F'(x), by value or by reference. Newton and jac-low need it.
/// - `preconditioner(J)` or `preconditioner()`: a Preconditioner for the last Jacobian, likewise.
/// - `communicator()` and `threads()`, as for a LinearOperator; and `Scalar`, if that is not double.
template <class P, class Scalar>
concept NonlinearProblem = requires(P& problem, std::span<const Scalar> x, std::span<Scalar> f) {
  problem.residual(x, f);
  { problem.owned_size() } -> std::convertible_to<GlobalIndex>;
};

/// The problem's member type `Scalar`, or else double.
template <class Problem>
struct ProblemScalar {
  using type = double;
};

template <class Problem>
  requires requires { typename Problem::Scalar; }
struct ProblemScalar<Problem> {
  using type = typename Problem::Scalar;
};

}  // namespace septum
