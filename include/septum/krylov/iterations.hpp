#pragma once

#include <memory>

#include <septum/krylov/conjugate_gradient.hpp>
#include <septum/krylov/deflated_cg.hpp>
#include <septum/krylov/gmres.hpp>
#include <septum/krylov/short_recurrences.hpp>

namespace septum::detail {

template <ScalarType Scalar, Communicator Comm>
struct Iterations {
  /// The automatic choice must have been made.
  static std::unique_ptr<Iteration<Scalar, Comm>> make(KrylovMethod method);

  /// CG that deflates this many vectors.
  static std::unique_ptr<Iteration<Scalar, Comm>> make_deflated(int vectors);
};

template <ScalarType Scalar, Communicator Comm>
std::unique_ptr<Iteration<Scalar, Comm>> Iterations<Scalar, Comm>::make(KrylovMethod method) {
  if (method == KrylovMethod::cg) return std::make_unique<ConjugateGradient<Scalar, Comm>>();
  if (method == KrylovMethod::bicgstab) return std::make_unique<Bicgstab<Scalar, Comm>>();
  if (method == KrylovMethod::stationary) return std::make_unique<Stationary<Scalar, Comm>>();
  return std::make_unique<Gmres<Scalar, Comm>>(method == KrylovMethod::fgmres);
}

template <ScalarType Scalar, Communicator Comm>
std::unique_ptr<Iteration<Scalar, Comm>> Iterations<Scalar, Comm>::make_deflated(int vectors) {
  return std::make_unique<DeflatedCg<Scalar, Comm>>(vectors);
}

}  // namespace septum::detail
