#pragma once

#include <memory>

#include <septum/detail/krylov/conjugate_gradient.hpp>
#include <septum/detail/krylov/deflated_cg.hpp>
#include <septum/detail/krylov/gmres.hpp>
#include <septum/detail/krylov/minres.hpp>
#include <septum/detail/krylov/short_recurrences.hpp>

namespace septum::detail {

/// Throws unless a method that needs symmetry has it.
inline void check_symmetry(KrylovMethod method, bool hermitian_matrix, bool hermitian_preconditioner) {
  if (method != KrylovMethod::cg && method != KrylovMethod::minres) return;
  const char* name = method == KrylovMethod::cg ? "CG" : "MINRES";
  if (!hermitian_matrix) {
    fail<UnsuitableMatrix>(
        name,
        " needs a symmetric (Hermitian) matrix and this one is not; use GMRES, or store both triangles and "
        "eliminate the column of each Dirichlet row too");
  }
  if (!hermitian_preconditioner) {
    fail(name,
         " needs a symmetric (Hermitian) preconditioner and this one is not; use GMRES, or for Schwarz the "
         "additive or multiplicative variant without deflation");
  }
}

template <ScalarType Scalar>
struct Iterations {
  /// The automatic choice must have been made.
  static std::unique_ptr<Iteration<Scalar>> make(KrylovMethod method);

  /// CG that deflates this many vectors.
  static std::unique_ptr<Iteration<Scalar>> make_deflated(int vectors);
};

template <ScalarType Scalar>
std::unique_ptr<Iteration<Scalar>> Iterations<Scalar>::make(KrylovMethod method) {
  if (method == KrylovMethod::cg) return std::make_unique<ConjugateGradient<Scalar>>();
  if (method == KrylovMethod::minres) return std::make_unique<Minres<Scalar>>();
  if (method == KrylovMethod::bicgstab) return std::make_unique<Bicgstab<Scalar>>();
  if (method == KrylovMethod::stationary) return std::make_unique<Stationary<Scalar>>();
  return std::make_unique<Gmres<Scalar>>(method == KrylovMethod::fgmres);
}

template <ScalarType Scalar>
std::unique_ptr<Iteration<Scalar>> Iterations<Scalar>::make_deflated(int vectors) {
  return std::make_unique<DeflatedCg<Scalar>>(vectors);
}

SEPTUM_COMPILED_ONCE(struct Iterations);

}  // namespace septum::detail
