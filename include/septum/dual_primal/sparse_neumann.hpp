#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <septum/dual_primal/neumann_problem.hpp>

namespace septum::detail {

/// D Z D^H through a sparse factor, for subdomains that are too large for a dense Z.
///
/// A penalty on averages would fill the matrix, and there may be no vertices to remove. So one row for each
/// constraint is pinned by a spring, F = K + E^T P E, and the springs are taken out again by Woodbury's
/// identity. On the interface, with Y = F^-1 C^H and V V^H = (C Y)^-1:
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
  static std::optional<NeumannSolution<Scalar>> solve(const NeumannProblem<Scalar>& problem, double shift,
                                                      const Factorizer<Scalar>& factorize) {
    const Substructure<Scalar>& part = problem.part;
    const auto [c_adjoint, pins] = pin_constraints(problem);
    auto factor = factorize(pinned(part, pins, shift));
    if (!factor) return {};
    const double growth = amplification(*factor, part.scale());
    if (!is_regular<Scalar>(growth)) return {};

    const Matrix y = solve_on_interface(*factor, part, c_adjoint);
    const auto v = Algebra::inverse_factor(problem.constraints.times(y));
    if (!v) return {};
    const Matrix yv = Algebra::product(y, *v);
    const Matrix phi = Algebra::product(yv, Algebra::adjoint(*v));

    Matrix e = Matrix::Zero(part.size(), count(pins));
    for (int p = 0; p < count(pins); ++p) e(pins[p], p) = 1;
    const Matrix z_pins =
        solve_on_interface(*factor, part, e) - Algebra::product(yv, Algebra::adjoint_product(yv, e));
    const auto h = release_factor(problem, pins, Algebra::adjoint_product(e, z_pins));
    if (!h) return {};
    const Matrix u = Algebra::product(z_pins, *h);
    const Matrix b = Algebra::adjoint_product(*h, Algebra::adjoint_product(e, phi));

    NeumannSolution<Scalar> solution;
    solution.coarse_basis = problem.weights.times(phi + Algebra::product(u, b));
    solution.coarse_matrix = Algebra::product(*v, Algebra::adjoint(*v)) - Algebra::adjoint_product(b, b);
    solution.single = problem.allow_single && factor_tolerates_single(growth);
    if (solution.single) factor->narrow();
    solution.correction = std::make_unique<SparseNeumann>(problem, std::move(factor), yv, u);
    return solution;
  }

  SparseNeumann(const NeumannProblem<Scalar>& problem, std::unique_ptr<Factor<Scalar>> factor,
                const DenseMatrix<Scalar>& constrained, const DenseMatrix<Scalar>& released)
      : rows_(problem.part.interface_rows()),
        weights_(problem.weights),
        factor_(std::move(factor)),
        constrained_(constrained),
        released_(released),
        whole_(problem.part.matrix().rows),
        g_(Vector<Scalar>::Zero(padded(count(rows_)))),
        w_(g_),
        amounts_(Vector<Scalar>::Zero(padded(static_cast<int>(constrained.cols())))) {}

  void apply(const Scalar* r, Scalar* z) override {
    weights_.apply(r, g_.data(), true);
    whole_.setZero();
    for (int i = 0; i < count(rows_); ++i) whole_[rows_[i]] = g_[i];
    factor_->solve(view(whole_));
    for (int i = 0; i < count(rows_); ++i) w_[i] = whole_[rows_[i]];
    released_.apply_adjoint(g_.data(), amounts_.data());
    released_.add_product(amounts_.data(), w_.data());
    constrained_.apply_adjoint(g_.data(), amounts_.data());
    amounts_ = -amounts_;
    constrained_.add_product(amounts_.data(), w_.data());
    weights_.apply(w_.data(), z, false);
  }

  [[nodiscard]] std::size_t bytes() const override {
    return factor_->bytes() + 2 * (constrained_.bytes() + released_.bytes() + weights_.bytes());
  }

 private:
  using Matrix = DenseMatrix<Scalar>;
  using Algebra = Dense<Scalar>;

  /// C^H in full, and for each constraint the interface row on which it bears most and that is still free.
  static std::pair<Matrix, std::vector<int>> pin_constraints(const NeumannProblem<Scalar>& problem) {
    Matrix c_adjoint = Matrix::Zero(problem.part.size(), problem.constraints.rows());
    std::vector<int> pins;
    for (const auto& [row, column, c] : problem.constraints.blocks()) {
      c_adjoint.block(column, row, c.cols(), c.rows()) = c.adjoint();
      DenseMatrix<Real<Scalar>> bearing = c.cwiseAbs();
      for (int i = 0; i < c.rows(); ++i) {
        int j = 0;
        bearing.row(i).maxCoeff(&j);
        bearing.col(j).setConstant(-1);
        pins.push_back(column + j);
      }
    }
    return {std::move(c_adjoint), std::move(pins)};
  }

  static CsrMatrix<Scalar> pinned(const Substructure<Scalar>& part, const std::vector<int>& pins,
                                  double shift) {
    // The interior gets a trace of the shift, for a floating piece whose kernel nobody declared.
    std::vector<double> extra(part.matrix().rows, 0);
    for (const int i : part.interior_rows()) extra[i] = 1e-3 * shift;
    for (const int i : part.interface_rows()) extra[i] = shift;
    for (const int i : part.anchors()) extra[i] += 1;
    for (const int p : pins) extra[part.interface_rows()[p]] += 1;
    for (int i = 0; i < count(extra); ++i) extra[i] *= part.scale()[i];
    return part.matrix().plus_diagonal(extra);
  }

  /// The interface rows of F^-1 X, for an X that is zero in the interior.
  static Matrix solve_on_interface(Factor<Scalar>& factor, const Substructure<Scalar>& part, Matrix x) {
    return solve_columns(factor, std::move(x), part.matrix().rows, part.interface_rows());
  }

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

  std::span<const int> rows_;
  Weights<Scalar> weights_;
  std::unique_ptr<Factor<Scalar>> factor_;
  PackedColumns<Scalar> constrained_;  // Y V
  PackedColumns<Scalar> released_;     // U
  Vector<Scalar> whole_;
  Vector<Scalar> g_;
  Vector<Scalar> w_;
  Vector<Scalar> amounts_;
};

}  // namespace septum::detail
