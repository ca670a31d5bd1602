#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <span>
#include <utility>

#include <septum/nonlinear/options.hpp>
#include <septum/nonlinear/problem.hpp>

namespace septum::detail {

/// A point with its residual.
template <ScalarType Scalar>
struct Iterate {
  Vector<Scalar> x;
  Vector<Scalar> f;
  /// Infinite if x or f is not finite.
  double norm = 0;
};

/// The last good iterate, and a trial point on a line through it. All members are collective.
template <ScalarType Scalar, Communicator Comm>
class Walk {
 public:
  using ConstView = std::span<const Scalar>;

  explicit Walk(const ErasedProblem<Scalar, Comm>& problem)
      : problem_(problem),
        here_{Vector<Scalar>(space().size()), Vector<Scalar>(space().size())},
        trial_(here_) {}

  void start(ConstView x) {
    evaluations_ = 0;
    space().copy(x, view(here_.x));
    evaluate(here_);
  }

  [[nodiscard]] const VectorSpace<Scalar, Comm>& space() const { return problem_.space; }
  [[nodiscard]] const Iterate<Scalar>& here() const { return here_; }
  /// After accept(), the iterate before.
  [[nodiscard]] Iterate<Scalar>& trial() { return trial_; }
  [[nodiscard]] int evaluations() const { return evaluations_; }

  /// Moves the trial point to x + alpha p, and returns the norm of its residual.
  double try_step(double alpha, ConstView p) {
    const auto step = [a = static_cast<Real<Scalar>>(alpha)](auto to, auto from, auto direction) {
      to = from + a * direction;
      return to.allFinite() ? 0.0 : 1.0;
    };
    if (space().sum(step, view(trial_.x), view(here_.x), p) > 0) return trial_.norm = infinity;
    evaluate(trial_);
    return trial_.norm;
  }

  void accept() { std::swap(here_, trial_); }

  /// Leaves the trial point at an acceptable step along p, and returns its length; or nothing. The search for
  /// a critical point ends where the slope has fallen to `flatness` times the first.
  std::optional<double> search(LineSearch kind, ConstView p, double first, double flatness) {
    if (kind == LineSearch::backtracking) return backtrack(p, first);
    if (kind == LineSearch::critical_point) {
      // Slopes alone do not show that a long first step has leapt over the minimum and the hill behind it.
      const auto alpha = find_critical_point(p, first, flatness);
      return alpha ? alpha : find_critical_point(p, 1e-6 * first, flatness);
    }
    return std::isfinite(try_step(1, p)) ? std::optional(1.0) : std::nullopt;
  }

 private:
  static constexpr double infinity = std::numeric_limits<double>::infinity();
  static constexpr int most_trials = 40;

  void evaluate(Iterate<Scalar>& point) {
    ++evaluations_;
    problem_.residual(const_view(point.x), view(point.f));
    point.norm = space().norm(view(point.f));
    if (std::isnan(point.norm)) point.norm = infinity;
  }

  /// Armijo's rule on |F|, with the minimum of the parabola that a Newton direction would give |F|^2.
  std::optional<double> backtrack(ConstView p, double alpha) {
    for (double share = 1; share > 1e-10;) {
      const double ratio = try_step(alpha * share, p) / here_.norm;
      if (ratio <= 1 - 1e-4 * share) return alpha * share;
      share *= std::isfinite(ratio) ? std::clamp(share / (ratio * ratio - 1 + 2 * share), 0.1, 0.5) : 0.25;
    }
    return {};
  }

  /// Secant steps on the slope p^H F(x + alpha p), kept inside the bracket once there is one. This is Wolfe's
  /// strong curvature condition, which needs no values of the function.
  std::optional<double> find_critical_point(ConstView p, double alpha, double flatness) {
    const double first_slope = space().dot(p, const_view(here_.f));
    if (!(first_slope < 0)) return {};
    double low = 0;
    double high = infinity;
    double last = 0;
    double last_slope = first_slope;
    for (int trial = 0; trial < most_trials; ++trial) {
      const double slope = std::isfinite(try_step(alpha, p)) ? space().dot(p, view(trial_.f)) : infinity;
      if (std::abs(slope) <= -flatness * first_slope) return alpha;
      (slope < 0 ? low : high) = alpha;
      const double secant = alpha - slope * (alpha - last) / (slope - last_slope);
      if (std::isfinite(slope)) {
        last = alpha;
        last_slope = slope;
      }
      if (std::isinf(high)) {
        alpha = secant > alpha ? std::min(secant, 1e4 * alpha) : 4 * alpha;
      } else if (secant > low && secant < high && trial % 4 != 3) {
        alpha = std::max(secant, low + 1e-4 * (high - low));
      } else {
        alpha = low > 0 ? std::sqrt(low * high) : high / 10;
      }
    }
    return {};
  }

  const ErasedProblem<Scalar, Comm>& problem_;
  Iterate<Scalar> here_;
  Iterate<Scalar> trial_;
  int evaluations_ = 0;
};

}  // namespace septum::detail
