#pragma once

#include <septum/local/cholmod.hpp>
#include <septum/local/eigen_cholesky.hpp>

namespace septum::detail {

template <ScalarType Scalar>
Factorizer<Scalar> choose_factorizer(LocalSolver choice) {
  if (choice == LocalSolver::eigen) return factorize_with_eigen<Scalar>;
#if SEPTUM_HAS_SUITESPARSE
  return [](const CsrMatrix<Scalar>& a) { return Cholmod<Scalar>().factorize(a); };
#else
  if (choice == LocalSolver::cholmod) {
    fail(
        "LocalSolver::cholmod needs SuiteSparse, which this build of septum lacks; install it or choose "
        "LocalSolver::automatic");
  }
  return factorize_with_eigen<Scalar>;
#endif
}

}  // namespace septum::detail
