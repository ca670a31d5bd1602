#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/dual_primal/neumann_problem.hpp>

namespace septum::detail {

/// The sparse factor behind a Neumann problem.
///
/// A penalty on averages would fill the matrix, and there may be no vertices to remove. So one row for each
/// constraint is pinned by a spring, F = K + E^T P E, and its users take the springs out again by Woodbury's
/// identity. With an inexact solver for F they solve exactly for K + (F~ - F), where F~^-1 is that solver. So
/// the coarse basis and the coarse matrix belong to the same approximate matrix as the local correction.
template <ScalarType Scalar>
class PinnedProblem {
 public:
  using Matrix = DenseMatrix<Scalar>;

  /// With K + shift diag(scale) on the interface. Returns nothing if the springs leave that singular.
  static std::optional<PinnedProblem> make(const NeumannProblem<Scalar>& problem, double shift) {
    PinnedProblem pinned(problem);
    pinned.factor_ = problem.solver.factorize(pinned.with_springs(problem, shift));
    if (!pinned.factor_) return {};
    pinned.growth_ = amplification(*pinned.factor_, problem.part.scale());
    if (!is_regular<Scalar>(pinned.growth_)) return {};
    return pinned;
  }

  /// The interface row of each spring.
  [[nodiscard]] const std::vector<int>& pins() const { return pins_; }

  /// E^T on the interface
  [[nodiscard]] Matrix pin_columns() const {
    Matrix e = Matrix::Zero(count(rows_), count(pins_));
    for (int p = 0; p < count(pins_); ++p) e(pins_[p], p) = 1;
    return e;
  }

  /// The interface rows of F^-1 X, for an X that is zero in the interior.
  [[nodiscard]] Matrix solve(Matrix x) const {
    return solve_columns(*factor_, std::move(x), count(whole_), rows_);
  }

  /// Ends the set-up, and tells whether the factor may be stored in single precision.
  bool finish(bool allow_single) {
    const bool single = allow_single && factor_tolerates_single(growth_);
    if (single) factor_->narrow();
    return single;
  }

  /// z = D w, where g = D^H r, w = F^-1 g, and then adjust(g, w) changes w. All are padded.
  template <class Adjust>
  void apply(const Scalar* r, Scalar* z, const Adjust& adjust) {
    weights_.apply(r, g_.data(), true);
    whole_.setZero();
    for (int i = 0; i < count(rows_); ++i) whole_[rows_[i]] = g_[i];
    factor_->solve(view(whole_));
    for (int i = 0; i < count(rows_); ++i) w_[i] = whole_[rows_[i]];
    adjust(g_.data(), w_.data());
    weights_.apply(w_.data(), z, false);
  }

  [[nodiscard]] std::size_t bytes() const { return factor_->bytes() + 2 * weights_.bytes(); }
  [[nodiscard]] std::size_t stored_bytes() const { return factor_->stored_bytes() + weights_.bytes(); }

 private:
  /// The pins are the pivots of Gaussian elimination on C, so they hold whatever modes C was made from.
  explicit PinnedProblem(const NeumannProblem<Scalar>& problem)
      : rows_(problem.part.interface_rows()),
        weights_(problem.weights),
        whole_(problem.part.matrix().rows),
        g_(Vector<Scalar>::Zero(padded(count(rows_)))),
        w_(g_) {
    for (const auto& [row, column, c] : problem.constraints.blocks()) {
      const KernelRows<Scalar> modes{std::vector<int>(c.cols(), 0), Dense<Scalar>::adjoint(c)};
      for (const int j : modes.anchors(std::vector<double>(c.cols(), 1))) pins_.push_back(column + j);
    }
  }

  [[nodiscard]] CsrMatrix<Scalar> with_springs(const NeumannProblem<Scalar>& problem, double shift) const {
    const Substructure<Scalar>& part = problem.part;
    // The interior gets a trace of the shift, for a floating piece whose kernel nobody declared.
    std::vector<double> extra(part.matrix().rows, 1e-3 * shift);
    for (const int i : rows_) extra[i] = shift;
    for (const int i : part.anchors()) extra[i] += 1;
    for (const int p : pins_) extra[rows_[p]] += 1;
    for (int i = 0; i < count(extra); ++i) extra[i] *= part.scale()[i];
    return part.matrix().plus_diagonal(extra);
  }

  std::span<const int> rows_;
  Weights<Scalar> weights_;
  std::vector<int> pins_;
  std::unique_ptr<Factor<Scalar>> factor_;
  double growth_ = 0;
  Vector<Scalar> whole_;
  Vector<Scalar> g_;
  Vector<Scalar> w_;
};

}  // namespace septum::detail
