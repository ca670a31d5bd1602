#pragma once

#include <memory>
#include <optional>
#include <utility>

#include <septum/detail/dual_primal/pinned_problem.hpp>

namespace septum::detail {

/// D Z D^H for any matrix, by the formula of ConstrainedNeumann:
///
///     Z g = w - Y t,    w = F^-1 g,    t = G B w.
///
/// The first entries of t are the multipliers of the constraints, which equal Psi^H g for the adjoint's
/// coarse basis Psi. So no solver is ever asked for an adjoint solve.
template <ScalarType Scalar>
class GeneralNeumann final : public LocalCorrection<Scalar> {
 public:
  /// As SparseNeumann::solve.
  static std::optional<NeumannSolution<Scalar>> solve(const NeumannProblem<Scalar>& problem, double shift) {
    auto f = PinnedProblem<Scalar>::make(problem, shift);
    if (!f) return {};
    const auto n = ConstrainedNeumann<Scalar>::solve(problem.part, problem.constraint_columns(),
                                                     problem.constraint_scales(), 0, f->pins(),
                                                     [&](const Matrix& x) { return f->solve(x); });
    if (!n || !is_regular<Scalar>(n->balanced_g.norm())) return {};

    NeumannSolution<Scalar> solution;
    solution.coarse_basis = problem.weights.times(n->coarse_basis);
    solution.coarse_matrix = n->coarse_matrix;
    solution.correction = std::make_unique<GeneralNeumann>(std::move(*f), -n->y,
                                                           Algebra::adjoint(Algebra::product(n->g, n->b)));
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
