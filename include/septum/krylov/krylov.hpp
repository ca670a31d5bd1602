#pragma once

#include <algorithm>
#include <span>
#include <type_traits>

#include <septum/decomposition/operator_base.hpp>
#include <septum/detail/krylov/krylov_api.hpp>

namespace septum {

/// The type of `cg`, `gmres` and the other solvers below.
template <KrylovMethod Method>
struct KrylovFunction {
  template <class X>
  using ScalarOf = std::remove_cvref_t<decltype(*std::ranges::data(std::declval<X&>()))>;

  template <class X, ScalarType Scalar = ScalarOf<X>, LinearOperator<Scalar> Operator,
            ReadableVector<Scalar> B, Preconditioner<Scalar> Inverse>
    requires WritableVector<X, Scalar>
  Report operator()(const Operator& A, const B& b, X&& x, const Inverse& M,
                    const KrylovOptions& options = {}) const {
    using namespace detail;
    return entry_point<KrylovSolve<Scalar>, decltype(communicator_of(A))>()(
        Method, layout_of(A), erased_map<Scalar>(A), erased_map<Scalar>(M), const_view(b), view(x), options);
  }

  /// Without a preconditioner.
  template <class X, ScalarType Scalar = ScalarOf<X>, LinearOperator<Scalar> Operator,
            ReadableVector<Scalar> B>
    requires WritableVector<X, Scalar>
  Report operator()(const Operator& A, const B& b, X&& x, const KrylovOptions& options = {}) const {
    struct Identity {
      static void apply(std::span<const Scalar> r, std::span<Scalar> z) { std::ranges::copy(r, z.begin()); }
    };
    return (*this)(A, b, x, Identity(), options);
  }
};

/// \name Krylov solvers
/// Each solves A x = b from the guess in x, and is collective:
///
///     septum::Report report = septum::cg(A, b, x, M, {.rtol = 1e-8});
///     septum::Report report = septum::gmres(A, b, x, {.restart = 30});  // without a preconditioner
///
/// A is a LinearOperator and M a Preconditioner. If A has a null space, the returned x is orthogonal to it.
/// Bad arguments throw and leave x as it was; failure to converge is a status in the report.
/// \{

/// Conjugate gradients: A is Hermitian and positive semidefinite, M Hermitian and positive definite. It
/// refuses an A or an M whose `is_hermitian()` is false.
inline constexpr KrylovFunction<KrylovMethod::cg> cg;

/// MINRES: A is Hermitian and may be indefinite, M Hermitian and positive definite. It keeps eight vectors.
inline constexpr KrylovFunction<KrylovMethod::minres> minres;

/// Restarted GMRES, for any A and any fixed linear M.
inline constexpr KrylovFunction<KrylovMethod::gmres> gmres;

/// Flexible GMRES: M may change from step to step, at twice the memory.
inline constexpr KrylovFunction<KrylovMethod::fgmres> fgmres;

/// BiCGStab: little memory, two products a step, and no guarantee of progress.
inline constexpr KrylovFunction<KrylovMethod::bicgstab> bicgstab;

/// The stationary iteration x += M (b - A x).
inline constexpr KrylovFunction<KrylovMethod::stationary> stationary;

/// \}

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/krylov/krylov_impl.hpp>
#endif
