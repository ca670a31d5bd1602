#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include <septum/detail/dual_primal/neumann_problem.hpp>

namespace septum::detail {

/// D Z D^H for any matrix with a dense S, from the inverse of the constrained problem:
///
///     [S  C^H]^-1   [Z      Phi]
///     [C  0  ]    = [Psi^H  -Sc].
template <ScalarType Scalar>
class DenseGeneralNeumann final : public LocalCorrection<Scalar> {
 public:
  /// As DenseNeumann::solve.
  static std::optional<NeumannSolution<Scalar>> solve(const NeumannProblem<Scalar>& problem, double shift) {
    const int n = problem.part.size();
    const std::vector<double> penalty = problem.constraint_scales();
    const int m = count(penalty);
    Vector<Real<Scalar>> unit(n + m);  // it brings all rows and columns to about one
    for (int i = 0; i < n + m; ++i)
      unit[i] =
          static_cast<Real<Scalar>>(i < n ? 1 / std::sqrt(problem.scale(i)) : std::sqrt(penalty[i - n]));
    Matrix k = Matrix::Zero(n + m, n + m);
    k.topLeftCorner(n, n) = problem.part.schur_block(0, n);
    for (int i = 0; !problem.robin.empty() && i < n; ++i)
      k(i, i) += from_real<Scalar>(problem.robin[problem.part.interface_rows()[i]]);
    k.topRightCorner(n, m) = problem.constraint_columns();
    k.bottomLeftCorner(m, n) = Algebra::adjoint(k.topRightCorner(n, m));
    k = unit.asDiagonal() * k * unit.asDiagonal();
    k.diagonal().head(n).array() += from_real<Scalar>(shift);
    auto inverse = Algebra::inverse(k);
    const double growth = inverse && n > 0 ? inverse->topLeftCorner(n, n).cwiseAbs().maxCoeff() : 1;
    if (!inverse || !is_regular<Scalar>(growth)) return {};
    k = unit.asDiagonal() * *inverse * unit.asDiagonal();

    NeumannSolution<Scalar> solution;
    solution.coarse_basis = problem.weights.times(k.topRightCorner(n, m));
    solution.coarse_matrix = -k.bottomRightCorner(m, m);
    solution.single =
        problem.allow_single && n > 0 && growth < max_single_matrix_amplification &&
        abs2(std::max<double>(unit.head(n).maxCoeff(), 1 / unit.head(n).minCoeff())) < max_single_range;
    const Matrix adjoints = problem.weights.times(Algebra::adjoint(k.leftCols(n)));  // D [Z^H Psi]
    solution.correction =
        std::make_unique<DenseGeneralNeumann>(problem.weights.times(Algebra::adjoint(adjoints.leftCols(n))),
                                              adjoints.rightCols(m), solution.single, problem.arena);
    return solution;
  }

  DenseGeneralNeumann(const DenseMatrix<Scalar>& z, const DenseMatrix<Scalar>& adjoint_basis, bool single,
                      Arena& arena)
      : z_(z),
        adjoint_basis_(adjoint_basis),
        multipliers_(Vector<Scalar>::Zero(padded(static_cast<int>(adjoint_basis.cols())))) {
    if (single) z_.narrow(&arena);
  }

  void apply(const Scalar* r, Scalar* z) override {
    z_.apply(r, z);
    adjoint_basis_.apply_adjoint(r, multipliers_.data());
  }

  [[nodiscard]] const Scalar* multipliers() const override { return multipliers_.data(); }
  [[nodiscard]] std::size_t bytes() const override { return z_.bytes() + adjoint_basis_.bytes(); }

 private:
  using Matrix = DenseMatrix<Scalar>;
  using Algebra = Dense<Scalar>;

  PackedColumns<Scalar> z_;
  PackedColumns<Scalar> adjoint_basis_;  // D Psi
  Vector<Scalar> multipliers_;
};

}  // namespace septum::detail
