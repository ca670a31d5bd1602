#pragma once

#include <septum/local/cholmod.hpp>
#include <septum/local/eigen_cholesky.hpp>

namespace septum::detail {

inline bool is_direct(LocalSolver choice) {
  return choice != LocalSolver::amg && choice != LocalSolver::incomplete;
}

inline void check_available(LocalSolver choice) {
  if (!is_direct(choice)) fail("this method needs a direct solver; choose LocalSolver::automatic");
  if (!SEPTUM_HAS_SUITESPARSE && (choice == LocalSolver::cholmod || choice == LocalSolver::umfpack)) {
    fail(
        "CHOLMOD and UMFPACK need SuiteSparse, which this build of septum lacks; install it or choose "
        "LocalSolver::automatic");
  }
}

/// For methods that need Hermitian positive definite matrices, and rely on a factorization to fail otherwise.
template <ScalarType Scalar>
struct CholeskySolvers {
  static Factorizer<Scalar> choose(LocalSolver choice);
};

template <ScalarType Scalar>
Factorizer<Scalar> CholeskySolvers<Scalar>::choose(LocalSolver choice) {
  check_available(choice);
  if (choice == LocalSolver::umfpack)
    fail("this method needs a Cholesky factorization, which UMFPACK is not; choose CHOLMOD");
  const auto orderings = std::make_shared<Orderings>();
#if SEPTUM_HAS_SUITESPARSE
  if (choice != LocalSolver::eigen)
    return [orderings](const CsrMatrix<Scalar>& a) { return Cholmod<Scalar>().factorize(a, *orderings); };
#endif
  return [orderings](const CsrMatrix<Scalar>& a) { return factorize_with_eigen(a, *orderings); };
}

}  // namespace septum::detail
