#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <septum/dual_primal/pinned_problem.hpp>

namespace septum::detail {

/// D Z D^H through a pinned sparse matrix F, for any matrix. With B = [C; E], Y = F^-1 B^H and
/// G = (B Y - diag(0, P^-1))^-1:
///
///     Z g = w - Y t,    w = F^-1 g,    t = G B w.
///
/// Phi has the first columns of Y G, and Sc is the first block of G. The first entries of t are the
/// multipliers of the constraints, which equal Psi^H g for the adjoint's coarse basis Psi. So no solver is
/// ever asked for an adjoint solve.
template <ScalarType Scalar>
class GeneralNeumann final : public LocalCorrection<Scalar> {
 public:
  /// As SparseNeumann::solve.
  static std::optional<NeumannSolution<Scalar>> solve(const NeumannProblem<Scalar>& problem, double shift) {
    auto f = PinnedProblem<Scalar>::make(problem, shift);
    if (!f) return {};
    const int primal = problem.constraints.rows();
    const Matrix b =
        Algebra::stacked(Algebra::adjoint(problem.constraint_columns()), Algebra::adjoint(f->pin_columns()));
    const Matrix y = f->solve(Algebra::adjoint(b));

    std::vector<double> scales = problem.constraint_scales();
    for (const int pin : f->pins()) scales.push_back(problem.scale(pin));
    const Vector<Real<Scalar>> root = as_eigen(const_view(scales)).cwiseSqrt().template cast<Real<Scalar>>();
    Matrix balanced = root.asDiagonal() * Algebra::product(b, y) * root.asDiagonal();
    balanced.diagonal().tail(b.rows() - primal).array() -= Scalar(1);
    const auto inverse = Algebra::inverse(balanced);
    if (!inverse || !is_regular<Scalar>(inverse->norm())) return {};
    const Matrix g = root.asDiagonal() * *inverse * root.asDiagonal();

    NeumannSolution<Scalar> solution;
    solution.coarse_basis = problem.weights.times(Algebra::product(y, g.leftCols(primal)));
    solution.coarse_matrix = g.topLeftCorner(primal, primal);
    solution.correction =
        std::make_unique<GeneralNeumann>(std::move(*f), -y, Algebra::adjoint(Algebra::product(g, b)));
    return solution;
  }

  GeneralNeumann(PinnedProblem<Scalar> pinned, const DenseMatrix<Scalar>& response,
                 const DenseMatrix<Scalar>& forces)
      : pinned_(std::move(pinned)),
        response_(response),
        forces_(forces),
        t_(Vector<Scalar>::Zero(padded(static_cast<int>(forces.cols())))) {}

  void apply(const Scalar* r, Scalar* z) override {
    pinned_.apply(r, z, [&](const Scalar* /*g*/, Scalar* w) {
      forces_.apply_adjoint(w, t_.data());
      response_.add_product(t_.data(), w);
    });
  }

  [[nodiscard]] const Scalar* multipliers() const override { return t_.data(); }

  [[nodiscard]] std::size_t bytes() const override {
    return pinned_.bytes() + response_.bytes() + forces_.bytes();
  }

 private:
  using Matrix = DenseMatrix<Scalar>;
  using Algebra = Dense<Scalar>;

  PinnedProblem<Scalar> pinned_;
  PackedColumns<Scalar> response_;  // -Y
  PackedColumns<Scalar> forces_;    // (G B)^H
  Vector<Scalar> t_;
};

}  // namespace septum::detail
