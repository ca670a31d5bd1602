#pragma once

#include <septum/detail/local/boomer_amg.hpp>
#include <septum/detail/local/cholesky_solvers.hpp>
#include <septum/detail/local/dense_factor.hpp>
#include <septum/detail/local/incomplete.hpp>
#include <septum/detail/local/lu_factors.hpp>

namespace septum::detail {

/// Factorizers for any regular matrix.
template <ScalarType Scalar>
struct GeneralSolvers {
  /// Cholesky where the matrix allows it and LU elsewhere, unless `choice` names one of the two.
  static Factorizer<Scalar> choose(LocalSolver choice);
};

template <ScalarType Scalar>
Factorizer<Scalar> GeneralSolvers<Scalar>::choose(LocalSolver choice) {
  check_available(choice);
  Factorizer<Scalar> lu = unless_too_sparse<Scalar>(EigenLu<Scalar>::factorize);
#if SEPTUM_HAS_SUITESPARSE
  if (choice != LocalSolver::eigen) lu = unless_too_sparse<Scalar>(Umfpack<Scalar>::factorizer());
#endif
  if (choice == LocalSolver::umfpack) return lu;
  return [choice, lu, cholesky = CholeskySolvers<Scalar>::choose(choice)](const CsrMatrix<Scalar>& a) {
    std::unique_ptr<Factor<Scalar>> factor;
    if (is_hermitian(a)) {
      const bool small = choice == LocalSolver::automatic && a.rows <= DenseInverse<Scalar>::largest_order;
      factor = small ? DenseInverse<Scalar>::factorize(a) : cholesky(a);
    }
    return factor || choice == LocalSolver::cholmod ? std::move(factor) : lu(a);
  };
}

/// All that LocalSolver names, exact or not.
template <ScalarType Scalar>
struct BackEnds {
  /// With `positive_definite`, the factorizer returns null for a matrix that it finds not to be so; an
  /// inexact one cannot always tell. Otherwise it takes any regular matrix.
  static BackEnd<Scalar> choose(LocalSolver choice, bool positive_definite);

 private:
  static std::unique_ptr<Factor<Scalar>> incomplete(const CsrMatrix<Scalar>& a, bool positive_definite) {
    auto factor = positive_definite || is_hermitian(a) ? IncompleteCholesky<Scalar>::factorize(a) : nullptr;
    return factor || positive_definite ? std::move(factor) : IncompleteLu<Scalar>::factorize(a);
  }

#if SEPTUM_HAS_HYPRE
  static std::unique_ptr<Factor<Scalar>> multigrid(const CsrMatrix<Scalar>& a, bool positive_definite)
    requires(!is_complex<Scalar>)
  {
    const bool may_be_definite = has_positive_diagonal(a) && (positive_definite || is_hermitian(a));
    if (positive_definite && !may_be_definite) return nullptr;
    // Interpolation and smoothing divide by the diagonal.
    if (a.rows > BoomerAmg::coarsest_order && std::ranges::count(a.diagonal(), 0.0) > 0)
      return IncompleteLu<Scalar>::factorize(a);
    const auto build = [&](const CsrMatrix<double>& wide) {
      const Hierarchy hierarchy = BoomerAmg::coarsen(wide);
      auto cycle = may_be_definite
                       ? Multigrid<Scalar>::build(wide, hierarchy, true, CholeskySolvers<double>::choose({}))
                       : nullptr;
      if (cycle || positive_definite) return cycle;
      return Multigrid<Scalar>::build(wide, hierarchy, false, GeneralSolvers<double>::choose({}));
    };
    if constexpr (std::same_as<Scalar, double>) {
      return build(a);
    } else {
      return build({a.rows, a.cols, a.offsets, a.columns, {a.values.begin(), a.values.end()}});
    }
  }
#endif
};

template <ScalarType Scalar>
BackEnd<Scalar> BackEnds<Scalar>::choose(LocalSolver choice, bool positive_definite) {
  if (is_direct(choice))
    return {positive_definite ? CholeskySolvers<Scalar>::choose(choice)
                              : GeneralSolvers<Scalar>::choose(choice)};
  if (choice == LocalSolver::incomplete)
    return {.factorize = [=](const CsrMatrix<Scalar>& a) { return incomplete(a, positive_definite); },
            .exact = false};
  if constexpr (is_complex<Scalar>) {
    fail("LocalSolver::amg is for real matrices; choose LocalSolver::incomplete or a direct solver");
  } else {
#if SEPTUM_HAS_HYPRE
    return {.factorize = [=](const CsrMatrix<Scalar>& a) { return multigrid(a, positive_definite); },
            .exact = false,
            .any_thread = HypreSession::allows_any_thread()};
#else
    fail(
        "LocalSolver::amg needs hypre, which this build of septum lacks; install it (Debian: libhypre-dev) "
        "and link septum::hypre, or choose LocalSolver::incomplete");
#endif
  }
}

SEPTUM_COMPILED_ONCE(struct GeneralSolvers);
SEPTUM_COMPILED_ONCE(struct BackEnds);

}  // namespace septum::detail
