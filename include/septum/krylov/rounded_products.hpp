#pragma once

#include <cmath>
#include <span>

#include <septum/krylov/refinement.hpp>

namespace septum::detail {

/// Lets CG run on a matrix that is rounded to single precision, and still reach the full accuracy.
///
/// The recurrence's residual drifts from the true one by the rounding errors times the steps taken. Before
/// the drift is felt, the residual is replaced by the true one, which takes one exact product, and the count
/// starts again. Steps shrink with the residual, so one or two replacements see a solve through. Where the
/// drift of a single step is felt, the matrix is too ill-conditioned for this, and the rest of the solve is
/// exact.
template <ScalarType Scalar, Communicator Comm>
class RoundedProducts {
 public:
  using System = LinearSystem<Scalar, Comm>;
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// For a solve of A x = b from zero.
  void start(const System& a, ConstView b) {
    rounded_ = static_cast<bool>(a.apply_rounded);
    steps_ = 0;
    if (!rounded_) return;
    b_.resize(a.space.size());
    x_when_true_.resize(a.space.size());
    a.space.copy(b, view(b_));
    a.space.zero(view(x_when_true_));
  }

  /// Sets ap = A p, and returns p^H A p. Only the exact matrix may say that this is not positive.
  double apply(const System& a, ConstView p, View ap) const {
    if (rounded_) {
      a.apply_rounded(p, ap);
      if (const double energy = a.space.dot(p, ap); energy > 0) return energy;
    }
    a.apply(p, ap);
    return a.space.dot(p, ap);
  }

  /// After each step: replaces r by b - A x if that is due. Drift that is small beside `target` never is.
  /// Returns whether r has changed so much that the recurrence must start afresh.
  bool keep_honest(const System& a, ConstView x, View r, double target) {
    if (!rounded_) return false;
    ++steps_;
    const auto squared_drift = [](auto now, auto then, auto errors) {
      return (now - then).cwiseProduct(errors).squaredNorm();
    };
    const double drift = std::sqrt(a.space.sum(squared_drift, x, view(x_when_true_), a.rounding_errors));
    if (drift <= 0.1 * target) return false;
    const double size = a.space.norm(r);
    if (drift <= felt * size) return false;

    a.apply(x, r);
    a.space.update([](auto residual, auto rhs) { residual = rhs - residual; }, r, view(b_));
    a.space.copy(x, view(x_when_true_));
    rounded_ = std::exchange(steps_, 0) > 1;
    return drift > 100 * felt * size;
  }

 private:
  /// The share of the residual by which it may jump without upsetting the recurrence.
  static constexpr double felt = 3e-3;

  bool rounded_ = false;
  int steps_ = 0;  // since the residual was last true
  Vector<Scalar> b_;
  Vector<Scalar> x_when_true_;
};

}  // namespace septum::detail
