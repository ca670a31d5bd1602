#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/dual_primal/pinned_problem.hpp>

namespace septum::detail {

/// D Z D^H through a pinned sparse matrix F, for Hermitian subdomains that are too large for a dense Z or
/// have an inexact solver. On the interface, with Y = F^-1 C^H and V V^H = (C Y)^-1:
///
///     constrained:  Z0 = F^-1 - (Y V)(Y V)^H,    Phi0 = (Y V) V^H,
///     released:     Z = Z0 + U U^H,    Phi = Phi0 + U B,    Sc = V V^H - B^H B,
///
/// where H H^H = (P^-1 - E Z0 E^T)^-1, U = Z0 E^T H and B = H^H E Phi0.
template <ScalarType Scalar>
class SparseNeumann final : public LocalCorrection<Scalar> {
 public:
  /// Solves with K + shift diag(scale) on the interface. Returns nothing if the constraints leave that
  /// singular.
  static std::optional<NeumannSolution<Scalar>> solve(const NeumannProblem<Scalar>& problem, double shift) {
    auto f = PinnedProblem<Scalar>::make(problem, shift);
    if (!f) return {};
    const Matrix y = f->solve(problem.constraint_columns());
    const auto v = Algebra::inverse_factor(problem.constraints.times(y));
    if (!v) return {};
    const Matrix yv = Algebra::product(y, *v);
    const Matrix phi = Algebra::product(yv, Algebra::adjoint(*v));

    Matrix e = Matrix::Zero(y.rows(), count(f->pins()));  // E^T
    for (int p = 0; p < e.cols(); ++p) e(f->pins()[p], p) = 1;
    const Matrix z_pins = f->solve(e) - Algebra::product(yv, Algebra::adjoint_product(yv, e));
    const auto h = release_factor(problem, f->pins(), Algebra::adjoint_product(e, z_pins));
    if (!h) return {};
    const Matrix u = Algebra::product(z_pins, *h);
    const Matrix b = Algebra::adjoint_product(*h, Algebra::adjoint_product(e, phi));

    NeumannSolution<Scalar> solution;
    solution.coarse_basis = problem.weights.times(phi + Algebra::product(u, b));
    solution.coarse_matrix = Algebra::product(*v, Algebra::adjoint(*v)) - Algebra::adjoint_product(b, b);
    solution.single = f->finish(problem.allow_single);
    solution.correction = std::make_unique<SparseNeumann>(std::move(*f), yv, u);
    return solution;
  }

  SparseNeumann(PinnedProblem<Scalar> pinned, const DenseMatrix<Scalar>& constrained,
                const DenseMatrix<Scalar>& released)
      : pinned_(std::move(pinned)),
        constrained_(constrained),
        released_(released),
        amounts_(Vector<Scalar>::Zero(padded(static_cast<int>(constrained.cols())))) {}

  void apply(const Scalar* r, Scalar* z) override {
    pinned_.apply(r, z, [&](const Scalar* g, Scalar* w) {
      released_.apply_adjoint(g, amounts_.data());
      released_.add_product(amounts_.data(), w);
      constrained_.apply_adjoint(g, amounts_.data());
      amounts_ = -amounts_;
      constrained_.add_product(amounts_.data(), w);
    });
  }

  [[nodiscard]] std::size_t bytes() const override {
    return pinned_.bytes() + 2 * (constrained_.bytes() + released_.bytes());
  }
  [[nodiscard]] std::size_t stored_bytes() const override {
    return pinned_.stored_bytes() + constrained_.bytes() + released_.bytes();
  }

 private:
  using Matrix = DenseMatrix<Scalar>;
  using Algebra = Dense<Scalar>;

  /// H, given E Z0 E^T; or nothing, if the subdomain floats once the springs are gone.
  static std::optional<Matrix> release_factor(const NeumannProblem<Scalar>& problem,
                                              const std::vector<int>& pins, const Matrix& compliance) {
    Matrix difference = -compliance;
    for (int p = 0; p < count(pins); ++p) difference(p, p) += from_real<Scalar>(1 / problem.scale(pins[p]));
    auto h = Algebra::inverse_factor(difference);
    for (int p = 0; h && p < count(pins); ++p) {
      if (!is_regular<Scalar>(h->row(p).squaredNorm() / problem.scale(pins[p]))) return {};
    }
    return h;
  }

  PinnedProblem<Scalar> pinned_;
  PackedColumns<Scalar> constrained_;  // Y V
  PackedColumns<Scalar> released_;     // U
  Vector<Scalar> amounts_;
};

}  // namespace septum::detail
