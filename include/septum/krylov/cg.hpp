#pragma once

#include <algorithm>
#include <span>

#include <septum/krylov/conjugate_gradient.hpp>
#include <septum/krylov/operands.hpp>

namespace septum {

/// Solves A x = b by preconditioned conjugate gradients, starting from x. Collective.
///
/// A is Hermitian and positive semidefinite, M Hermitian and positive definite. If A has a kernel, the
/// returned x is orthogonal to it. Bad arguments throw and leave x as it was; failure to converge is a
/// status in the report.
///
///     septum::Report report = septum::cg(A, b, x, M, {.rtol = 1e-8});
template <class X, ScalarType Scalar = detail::ElementOf<X>, LinearOperator<Scalar> Operator,
          ReadableVector<Scalar> B, Preconditioner<Scalar> Inverse>
  requires WritableVector<X, Scalar>
Report cg(const Operator& A, const B& b, X&& x, const Inverse& M, const KrylovOptions& options = {}) {
  using Comm = decltype(detail::communicator_of(A));
  if constexpr (requires { A.is_hermitian(); }) {
    if (!A.is_hermitian()) {
      detail::fail<UnsuitableMatrix>(
          "CG needs a symmetric (Hermitian) matrix and this one is not; store both triangles, and eliminate "
          "the column of each Dirichlet row too");
    }
  }
  const auto space = detail::space_of<Scalar>(A);
  detail::check_preconditioner_size(M, space);
  const auto system = detail::system_of(A, space);
  const auto precondition = detail::map_of<Scalar>(M);
  detail::ConjugateGradient<Scalar, Comm> iteration(space.size());
  return detail::Refinement<Scalar, Comm>(space.size())
      .solve(system, detail::const_view(b), detail::view(x), options,
             [&](std::span<Scalar> r, std::span<Scalar> d, const detail::Pass& pass) {
               return iteration.run(system, precondition, r, d, pass);
             });
}

/// The same without a preconditioner.
template <class X, ScalarType Scalar = detail::ElementOf<X>, LinearOperator<Scalar> Operator,
          ReadableVector<Scalar> B>
  requires WritableVector<X, Scalar>
Report cg(const Operator& A, const B& b, X&& x, const KrylovOptions& options = {}) {
  struct Identity {
    static void apply(std::span<const Scalar> r, std::span<Scalar> z) { std::ranges::copy(r, z.begin()); }
  };
  return cg(A, b, x, Identity(), options);
}

}  // namespace septum
