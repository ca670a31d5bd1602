#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include <septum/detail/dual_primal/neumann_problem.hpp>

namespace septum::detail {

/// D Z D^H as one packed matrix, so that the weights cost nothing in the iteration.
///
/// The penalty C^H P C changes nothing on the constrained space, and makes S regular. With
/// W W^H = (S + C^H P C)^-1, T = C W and V V^H = (T T^H)^-1, the columns of Q = T^H V are orthonormal and
///
///     Z = W W^H - (W Q)(W Q)^H,    Phi = (W Q) V^H,    Sc = V V^H - P.
template <ScalarType Scalar>
class DenseNeumann final : public LocalCorrection<Scalar> {
 public:
  /// Solves with S + shift diag(scale). Returns nothing if the constraints leave that singular.
  static std::optional<NeumannSolution<Scalar>> solve(const NeumannProblem<Scalar>& problem, double shift) {
    const int n = problem.part.size();
    const std::vector<double> penalty = problem.constraint_scales();
    const auto w = Algebra::inverse_factor(penalized(problem, penalty, shift));
    if (!w) return {};
    Vector<double> scale(n);
    for (int i = 0; i < n; ++i) scale[i] = problem.scale(i);
    const double growth =
        n > 0 ? w->rowwise().squaredNorm().template cast<double>().cwiseProduct(scale).maxCoeff() : 1;
    if (!is_regular<Scalar>(growth)) return {};

    const Matrix t = problem.constraints.times(*w);
    const Matrix t_adjoint = Algebra::adjoint(t);
    const auto v = Algebra::inverse_factor(Algebra::product(t, t_adjoint));
    if (!v) return {};
    const Matrix v_adjoint = Algebra::adjoint(*v);
    const Matrix dwq = problem.weights.times(Algebra::product(*w, Algebra::product(t_adjoint, *v)));

    NeumannSolution<Scalar> solution;
    solution.coarse_basis = Algebra::product(dwq, v_adjoint);
    solution.coarse_matrix = Algebra::product(*v, v_adjoint);
    for (int i = 0; i < count(penalty); ++i) solution.coarse_matrix(i, i) -= from_real<Scalar>(penalty[i]);
    solution.single = problem.allow_single && n > 0 && growth < max_single_matrix_amplification &&
                      scale.maxCoeff() < max_single_range * scale.minCoeff();
    Matrix z = weighted_square(problem.weights, *w);
    Algebra::add_outer_product(z, dwq, -1);
    solution.correction = std::make_unique<DenseNeumann>(z, solution.single, problem.arena);
    return solution;
  }

  DenseNeumann(const DenseMatrix<Scalar>& z, bool single, Arena& arena) : z_(z) {
    if (single) z_.narrow(&arena);
  }

  void apply(const Scalar* r, Scalar* z) override { z_.apply(r, z); }
  [[nodiscard]] std::size_t bytes() const override { return z_.bytes(); }

 private:
  using Matrix = DenseMatrix<Scalar>;
  using Algebra = Dense<Scalar>;

  static Matrix penalized(const NeumannProblem<Scalar>& problem, const std::vector<double>& penalty,
                          double shift) {
    Matrix s = problem.part.schur_block(0, problem.part.size());
    for (int i = 0; i < s.rows(); ++i) s(i, i) += from_real<Scalar>(shift * problem.scale(i));
    for (const auto& [row, column, c] : problem.constraints.blocks()) {
      Matrix root = Algebra::adjoint(c);
      for (int i = 0; i < c.rows(); ++i) root.col(i) *= from_real<Scalar>(std::sqrt(penalty[row + i]));
      Algebra::add_outer_product(s.block(column, column, c.cols(), c.cols()), root);
    }
    return s;
  }

  /// The upper triangle of (D W)(D W)^H, skipping the zeros below the block diagonal of D W.
  static Matrix weighted_square(const Weights<Scalar>& d, const Matrix& w) {
    const Eigen::Index n = w.rows();
    Matrix square = Matrix::Zero(n, n);
    for (Eigen::Index first = 0; first < n; first += dense_step) {
      const Eigen::Index columns = std::min(dense_step, n - first);
      const Eigen::Index rows = d.end_of_block(first + columns - 1);
      Algebra::add_outer_product(square.topLeftCorner(rows, rows), d.times(w.block(0, first, rows, columns)));
    }
    return square;
  }

  PackedHermitian<Scalar> z_;
};

}  // namespace septum::detail
