#pragma once

#include <algorithm>
#include <span>

#include <septum/krylov/iterations.hpp>
#include <septum/krylov/operands.hpp>

namespace septum {
namespace detail {

/// The signatures that all Krylov solvers share.
template <KrylovMethod Method>
struct KrylovFunction {
  template <class X, ScalarType Scalar = ElementOf<X>, LinearOperator<Scalar> Operator,
            ReadableVector<Scalar> B, Preconditioner<Scalar> Inverse>
    requires WritableVector<X, Scalar>
  Report operator()(const Operator& A, const B& b, X&& x, const Inverse& M,
                    const KrylovOptions& options = {}) const {
    using Comm = decltype(communicator_of(A));
    if constexpr (Method == KrylovMethod::cg) check_fit_for_cg(may_be_hermitian(A), may_be_hermitian(M));
    const auto space = space_of<Scalar>(A);
    check_preconditioner_size(M, space);
    const auto system = system_of(A, space);
    const auto precondition = map_of<Scalar>(M);
    const auto iteration = Iterations<Scalar, Comm>::make(Method);
    const auto correct = [&](std::span<Scalar> r, std::span<Scalar> d, const Pass& pass) {
      return iteration->run(system, precondition, r, d, pass);
    };
    return Refinement<Scalar, Comm>(space.size()).solve(system, const_view(b), view(x), options, correct);
  }

  template <class X, ScalarType Scalar = ElementOf<X>, LinearOperator<Scalar> Operator,
            ReadableVector<Scalar> B>
    requires WritableVector<X, Scalar>
  Report operator()(const Operator& A, const B& b, X&& x, const KrylovOptions& options = {}) const {
    struct Identity {
      static void apply(std::span<const Scalar> r, std::span<Scalar> z) { std::ranges::copy(r, z.begin()); }
    };
    return (*this)(A, b, x, Identity(), options);
  }
};

}  // namespace detail

/// \name Krylov solvers
/// Each solves A x = b from the guess in x, and is collective:
///
///     septum::Report report = septum::cg(A, b, x, M, {.rtol = 1e-8});
///     septum::Report report = septum::gmres(A, b, x, {.restart = 30});  // without a preconditioner
///
/// A is a LinearOperator and M a Preconditioner. If A has a kernel, the returned x is orthogonal to it. Bad
/// arguments throw and leave x as it was; failure to converge is a status in the report.
/// \{

/// Conjugate gradients: A is Hermitian and positive semidefinite, M Hermitian and positive definite. It
/// refuses an operand whose `is_hermitian()` is false.
inline constexpr detail::KrylovFunction<KrylovMethod::cg> cg;

/// Restarted GMRES, for any A and any fixed linear M.
inline constexpr detail::KrylovFunction<KrylovMethod::gmres> gmres;

/// Flexible GMRES: M may change from step to step, at twice the memory.
inline constexpr detail::KrylovFunction<KrylovMethod::fgmres> fgmres;

/// BiCGStab: little memory, two products a step, and no guarantee of progress.
inline constexpr detail::KrylovFunction<KrylovMethod::bicgstab> bicgstab;

/// The stationary iteration x += M (b - A x).
inline constexpr detail::KrylovFunction<KrylovMethod::stationary> stationary;

/// \}

}  // namespace septum
