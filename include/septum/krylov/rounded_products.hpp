#pragma once

#include <bit>
#include <cmath>
#include <span>

#include <septum/krylov/refinement.hpp>

namespace septum::detail {

/// Lets CG run on a matrix that is rounded to single precision, and still reach the full accuracy.
///
/// The recurrence's residual drifts from the true one by the rounding errors times the steps taken. Before
/// the drift is felt, the residual is replaced by the true one, and the count starts again. Steps shrink with
/// the residual, so one or two replacements see a solve through.
template <ScalarType Scalar, Communicator Comm>
class RoundedProducts {
 public:
  using System = LinearSystem<Scalar, Comm>;
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// For a solve of A x = b from zero, where b has the norm `size`.
  void start(const System& a, ConstView b, double size) {
    size_when_true_ = size;
    rounded_ = static_cast<bool>(a.apply_rounded);
    steps_ = replacements_ = since_digit_ = 0;
    last_digit_ = size;
    has_exact_ = !a.true_residual;
    drift_ = 0;
    if (!rounded_) return;
    x_when_true_.resize(a.space.size());
    a.space.zero(view(x_when_true_));
    if (a.true_residual) return;
    b_.resize(a.space.size());
    a.space.copy(b, view(b_));
  }

  /// Whether the products are still to be rounded.
  [[nodiscard]] bool is_rounded() const { return rounded_; }

  /// About how far the residual is from the true one.
  [[nodiscard]] double drift() const { return drift_; }

  /// Whether the rounded matrix has proved to be of no use, and there is no other.
  [[nodiscard]] bool has_failed() const { return !has_exact_ && (replacements_ > 16 || is_stalled()); }

  /// After each step: whether the residual, of norm `size`, must be replaced now. Drift that is small beside
  /// `target` can stay.
  bool is_due(const System& a, ConstView x, double size, double target) {
    if (!rounded_) return false;
    since_digit_ = size < 0.1 * last_digit_ ? 0 : since_digit_ + 1;
    if (since_digit_ == 0) last_digit_ = size;
    if (is_stalled()) return true;
    // Most of the way is gone in the first steps, so the later ones need not all cost a reduction.
    if (std::has_single_bit(static_cast<unsigned>(++steps_)) || steps_ % 8 == 0) {
      const auto squared_drift = [](auto now, auto then, auto errors) {
        return (now - then).cwiseProduct(errors).squaredNorm();
      };
      drift_ = std::sqrt(a.space.sum(squared_drift, x, view(x_when_true_), a.rounding_errors));
    }
    const double harmless = 0.3 * target;
    const bool would_be_last = drift_ * size < 0.5 * harmless * size_when_true_;
    return drift_ > harmless && (would_be_last || drift_ > felt * size);
  }

  /// r = b - A x
  void find_residual(const System& a, ConstView x, View r) const {
    if (a.true_residual) return a.true_residual(x, r);
    a.apply(x, r);
    a.space.update([](auto residual, auto rhs) { residual = rhs - residual; }, r, const_view(b_));
  }

  /// Notes that the residual, whose norm was `size`, has been replaced. Returns whether it has changed so
  /// much that the recurrence must start afresh. Where the drift of a single step is felt, or is
  /// felt again and again, the matrix is too ill-conditioned for rounding, and the rest of the solve is exact
  /// if it can be.
  bool replaced(const System& a, ConstView x, double size) {
    a.space.copy(x, view(x_when_true_));
    size_when_true_ = size;
    const bool is_worn = ++replacements_ > 4 || is_stalled();
    const bool is_felt = std::exchange(steps_, 0) <= 1 && !(drift_ < felt * size);
    rounded_ = !has_exact_ || !(is_worn || is_felt);
    return std::exchange(drift_, 0) > 0.3 * size || (has_exact_ && is_worn);
  }

 private:
  /// The share of the residual by which it may jump without upsetting the recurrence.
  static constexpr double felt = 5e-3;

  [[nodiscard]] bool is_stalled() const { return since_digit_ >= 50; }

  bool rounded_ = false;
  bool has_exact_ = true;
  int since_digit_ = 0;  // the steps since the residual last fell tenfold, to last_digit_
  double last_digit_ = 0;
  int steps_ = 0;  // since the residual was last true
  int replacements_ = 0;
  double drift_ = 0;
  double size_when_true_ = 0;
  Vector<Scalar> b_;
  Vector<Scalar> x_when_true_;
};

}  // namespace septum::detail
