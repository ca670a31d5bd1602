#pragma once

#include <septum/local/back_ends.hpp>
#include <septum/local/dense_factor.hpp>
#include <septum/local/lu_factors.hpp>

namespace septum::detail {

/// Whether A = A^H to rounding.
template <ScalarType Scalar>
bool is_hermitian(const CsrMatrix<Scalar>& a, double tolerance = 1000 * epsilon<Scalar>) {
  const std::vector<double> diagonal = a.diagonal();
  bool same = true;
  for (int i = 0; i < a.rows && same; ++i) {
    a.for_row(i, [&](int j, Scalar value) {
      const double size = std::abs(value) + std::min(std::abs(diagonal[i]), std::abs(diagonal[j]));
      same = same && std::abs(value - conj(a.at(j, i))) <= tolerance * size;
    });
  }
  return same;
}

/// Factorizers for any regular matrix.
template <ScalarType Scalar>
struct GeneralSolvers {
  /// Cholesky where the matrix allows it and LU elsewhere, unless `choice` names one of the two.
  static Factorizer<Scalar> choose(LocalSolver choice);
};

template <ScalarType Scalar>
Factorizer<Scalar> GeneralSolvers<Scalar>::choose(LocalSolver choice) {
  check_available(choice);
  Factorizer<Scalar> lu = EigenLu<Scalar>::factorize;
#if SEPTUM_HAS_SUITESPARSE
  if (choice != LocalSolver::eigen) lu = Umfpack<Scalar>::factorize;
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
};

template <ScalarType Scalar>
BackEnd<Scalar> BackEnds<Scalar>::choose(LocalSolver choice, bool positive_definite) {
  return {positive_definite ? CholeskySolvers<Scalar>::choose(choice)
                            : GeneralSolvers<Scalar>::choose(choice)};
}

}  // namespace septum::detail
