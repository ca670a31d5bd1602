#pragma once

#include <bit>
#include <cmath>
#include <span>
#include <utility>

#include <septum/detail/krylov/linear_system.hpp>
#include <septum/detail/krylov/precision_fallback.hpp>

namespace septum::detail {

/// Lets CG multiply by a matrix that is rounded to single precision, and still reach the full accuracy (after
/// van der Vorst and Ye, Residual replacement strategies for Krylov subspace iterative methods).
///
/// The recurrence's residual drifts from the true one by the rounding errors times the steps taken. Before
/// the drift matters, the residual is replaced by the true one, and the count starts again. Steps shrink with
/// the residual, so one or two replacements see a solve through.
template <ScalarType Scalar>
class ResidualReplacement {
 public:
  using System = LinearSystem<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// For a solve of A x = b from zero.
  void start(const System& a, ConstView b, double b_norm) {
    norm_when_true_ = last_digit_ = b_norm;
    steps_ = replacements_ = since_digit_ = 0;
    drift_ = 0;
    if (!a.apply_rounded) return;
    x_when_true_.resize(a.space.size());
    a.space.zero(view(x_when_true_));
    if (a.true_residual) return;
    b_.resize(a.space.size());
    a.space.copy(b, view(b_));
  }

  /// About how far the residual is from the true one.
  [[nodiscard]] double drift() const { return drift_; }

  /// After each step with a rounded product: whether the residual must be replaced now.
  bool is_due(const System& a, ConstView x, double r_norm, double target) {
    since_digit_ = r_norm < last_digit_ / 10 ? 0 : since_digit_ + 1;
    if (since_digit_ == 0) last_digit_ = r_norm;
    if (is_stalled()) return true;
    if (std::has_single_bit(static_cast<unsigned>(++steps_)) || steps_ % drift_interval == 0) {
      const auto squared_drift = [](auto now, auto then, auto errors) {
        return (now - then).cwiseProduct(errors).squaredNorm();
      };
      drift_ = std::sqrt(a.space.sum(squared_drift, x, view(x_when_true_), a.rounding_errors));
    }
    const double harmless = harmless_drift * target;
    const bool would_be_last = drift_ * r_norm < last_replacement_margin * harmless * norm_when_true_;
    return drift_ > harmless && (would_be_last || drift_ > tolerable_jump * r_norm);
  }

  [[nodiscard]] DriftRecord record(const System& a, double r_norm) const {
    return {replacements_, is_stalled(), steps_ <= 1 && !(drift_ < tolerable_jump * r_norm),
            !a.true_residual};
  }

  /// r = b - A x, for a system without a true_residual of its own.
  void find_residual(const System& a, ConstView x, std::span<Scalar> r) const {
    a.apply(x, r);
    a.space.update([](auto residual, auto rhs) { residual = rhs - residual; }, r, const_view(b_));
  }

  /// Notes that the residual, whose norm was `r_norm`, has been replaced. Returns whether it has jumped so
  /// far that CG must restart.
  bool note_replacement(const System& a, ConstView x, double r_norm) {
    a.space.copy(x, view(x_when_true_));
    norm_when_true_ = r_norm;
    ++replacements_;
    steps_ = 0;
    return std::exchange(drift_, 0) > restarting_jump * r_norm;
  }

 private:
  [[nodiscard]] bool is_stalled() const { return since_digit_ >= max_steps_per_digit; }

  int since_digit_ = 0;  // the steps since the residual last fell tenfold, to last_digit_
  double last_digit_ = 0;
  int steps_ = 0;  // since the residual was last true
  int replacements_ = 0;
  double drift_ = 0;
  double norm_when_true_ = 0;
  Vector<Scalar> b_;
  Vector<Scalar> x_when_true_;
};

}  // namespace septum::detail
