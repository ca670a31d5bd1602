#pragma once

#include <septum/detail/local/cholmod.hpp>
#include <septum/detail/local/eigen_cholesky.hpp>
#include <septum/detail/local/multifrontal.hpp>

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

/// A matrix with fewer entries than rows is singular, and never reaches `factorize`: SuiteSparse refuses
/// empty arrays, and Eigen 3.4's LU would try for ever to grow one.
template <ScalarType Scalar, class Factorize>
Factorizer<Scalar> unless_too_sparse(Factorize factorize) {
  return
      [factorize](const CsrMatrix<Scalar>& a) { return count(a.values) < a.rows ? nullptr : factorize(a); };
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
    return unless_too_sparse<Scalar>(
        [orderings](const auto& a) { return Cholmod<Scalar>().factorize(a, *orderings); });
#else
  if (choice != LocalSolver::eigen)
    return [orderings](const CsrMatrix<Scalar>& a) {
      return a.rows < smallest_for_fronts ? factorize_with_eigen(a, *orderings)
                                          : Multifrontal<Scalar>::factorize(a, *orderings);
    };
#endif
  return [orderings](const CsrMatrix<Scalar>& a) { return factorize_with_eigen(a, *orderings); };
}

SEPTUM_COMPILED_ONCE(struct CholeskySolvers);

}  // namespace septum::detail
