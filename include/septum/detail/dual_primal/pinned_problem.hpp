#pragma once

#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/dual_primal/neumann_problem.hpp>
#include <septum/detail/dual_primal/thresholds.hpp>
#include <septum/detail/substructuring/constrained_neumann.hpp>

namespace septum::detail {

/// The PinnedFactor of a Neumann problem, with the weights around it.
///
/// With an inexact solver for F, its users solve exactly for K + (F~ - F), where F~^-1 is that solver. So the
/// coarse basis and the coarse matrix belong to the same approximate matrix as the local correction.
template <ScalarType Scalar>
class PinnedProblem {
 public:
  using Matrix = DenseMatrix<Scalar>;

  /// With K + shift diag(scale) on the interface. Returns nothing if the springs leave that singular.
  static std::optional<PinnedProblem> make(const NeumannProblem<Scalar>& problem, double shift) {
    // The pins are the pivots of Gaussian elimination on C, so they fix whatever modes C was made from.
    std::vector<int> pins;
    for (const auto& [row, column, c] : problem.constraints.blocks()) {
      const NullSpaceRows<Scalar> modes{std::vector<int>(c.cols(), 0), Dense<Scalar>::adjoint(c)};
      for (const int j : modes.pinned_rows(std::vector<double>(c.cols(), 1))) pins.push_back(column + j);
    }
    auto f = PinnedFactor<Scalar>::make(problem.part, pins, shift, [&](const CsrMatrix<Scalar>& a) {
      return problem.robin.empty() ? problem.solver.factorize(a)
                                   : problem.solver.factorize(a.plus_diagonal(problem.robin));
    });
    if (!f) return {};
    return PinnedProblem(problem, std::move(pins), std::move(*f));
  }

  /// The interface row of each spring.
  [[nodiscard]] const std::vector<int>& pins() const { return pins_; }

  /// F^-1 X
  [[nodiscard]] Matrix solve(Matrix x) const { return f_.solve(std::move(x)); }

  /// Ends the set-up, and tells whether the factor may be stored in single precision.
  bool finish(bool allow_single) {
    const bool single = allow_single && f_.suits_single_precision();
    if (single) f_.factor().narrow();
    return single;
  }

  /// z = D w, where g = D^H r, w = F^-1 g, and then adjust(g, w) changes w. All are padded.
  template <class Adjust>
  void apply(const Scalar* r, Scalar* z, const Adjust& adjust) {
    weights_.apply(r, g_.data(), true);
    f_.solve(g_.data(), w_.data());
    adjust(g_.data(), w_.data());
    weights_.apply(w_.data(), z, false);
  }

  [[nodiscard]] std::size_t bytes() const { return f_.factor().bytes() + 2 * weights_.bytes(); }
  [[nodiscard]] std::size_t stored_bytes() const { return f_.factor().stored_bytes() + weights_.bytes(); }

 private:
  PinnedProblem(const NeumannProblem<Scalar>& problem, std::vector<int> pins, PinnedFactor<Scalar> f)
      : weights_(problem.weights),
        pins_(std::move(pins)),
        f_(std::move(f)),
        g_(Vector<Scalar>::Zero(padded(problem.part.size()))),
        w_(g_) {}

  Weights<Scalar> weights_;
  std::vector<int> pins_;
  PinnedFactor<Scalar> f_;
  Vector<Scalar> g_;
  Vector<Scalar> w_;
};

}  // namespace septum::detail
