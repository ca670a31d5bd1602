#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <span>
#include <utility>

#include <septum/detail/comm/vector_space.hpp>
#include <septum/detail/nonlinear/nonlinear_api.hpp>
#include <septum/detail/nonlinear/thresholds.hpp>
#include <septum/nonlinear/options.hpp>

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
template <ScalarType Scalar>
class LineSearcher {
 public:
  using ConstView = std::span<const Scalar>;

  LineSearcher(const ErasedProblem<Scalar>& problem, const VectorSpace<Scalar>& vectors)
      : problem_(problem),
        space_(vectors),
        current_{Vector<Scalar>(space().size()), Vector<Scalar>(space().size())},
        trial_(current_) {}

  void start(ConstView x) {
    evaluations_ = 0;
    space().copy(x, view(current_.x));
    evaluate(current_);
  }

  [[nodiscard]] const VectorSpace<Scalar>& space() const { return space_; }
  [[nodiscard]] const Iterate<Scalar>& current() const { return current_; }
  /// After accept(), the iterate before.
  [[nodiscard]] Iterate<Scalar>& trial() { return trial_; }
  [[nodiscard]] int evaluations() const { return evaluations_; }

  /// Moves the trial point to x + alpha p, and returns the norm of its residual.
  double try_step(double alpha, ConstView p) {
    const auto step = [a = static_cast<Real<Scalar>>(alpha)](auto to, auto from, auto direction) {
      to = from + a * direction;
      return all_finite(to) ? 0.0 : 1.0;
    };
    if (space().sum(step, view(trial_.x), view(current_.x), p) > 0) return trial_.norm = infinity;
    evaluate(trial_);
    return trial_.norm;
  }

  void accept() { std::swap(current_, trial_); }

  /// Leaves the trial point at an acceptable step along p, and returns its length; or nothing. The search for
  /// a critical point ends where the slope has fallen to `flatness` times the first.
  std::optional<double> search(LineSearch kind, ConstView p, double first, double flatness) {
    if (kind == LineSearch::backtracking) return backtrack(p, first);
    if (kind == LineSearch::critical_point) {
      const auto alpha = find_critical_point(p, first, flatness);
      return alpha ? alpha : find_critical_point(p, cautious_first_step * first, flatness);
    }
    return is_finite(try_step(1, p)) ? std::optional(1.0) : std::nullopt;
  }

 private:
  static constexpr double infinity = std::numeric_limits<double>::infinity();

  void evaluate(Iterate<Scalar>& point) {
    ++evaluations_;
    problem_.residual(const_view(point.x), view(point.f));
    point.norm = space().norm(view(point.f));
    if (!is_finite(point.norm)) point.norm = infinity;
  }

  /// Armijo's rule on |F|, with the minimum of the parabola that a Newton direction would give |F|^2.
  std::optional<double> backtrack(ConstView p, double alpha) {
    for (double share = 1; share > shortest_step;) {
      const double ratio = try_step(alpha * share, p) / current_.norm;
      if (ratio <= 1 - armijo_decrease * share) return alpha * share;
      share *= is_finite(ratio)
                   ? std::clamp(share / (ratio * ratio - 1 + 2 * share), min_backtrack, max_backtrack)
                   : blind_backtrack;
    }
    return {};
  }

  /// Secant steps on the slope p^H F(x + alpha p), kept inside the bracket once there is one. This is Wolfe's
  /// strong curvature condition, which needs no values of the function.
  std::optional<double> find_critical_point(ConstView p, double alpha, double flatness) {
    const double first_slope = space().dot(p, const_view(current_.f));
    if (!(first_slope < 0)) return {};
    double low = 0;
    double high = infinity;
    double last = 0;
    double last_slope = first_slope;
    for (int trial = 0; trial < max_search_trials; ++trial) {
      const double slope = is_finite(try_step(alpha, p)) ? space().dot(p, view(trial_.f)) : infinity;
      if (std::abs(slope) <= -flatness * first_slope) return alpha;
      (slope < 0 ? low : high) = alpha;
      const double secant = alpha - slope * (alpha - last) / (slope - last_slope);
      if (is_finite(slope)) {
        last = alpha;
        last_slope = slope;
      }
      if (!is_finite(high)) {
        alpha = secant > alpha ? std::min(secant, max_secant_ratio * alpha) : blind_growth * alpha;
      } else if (secant > low && secant < high && (trial + 1) % bisection_interval != 0) {
        alpha = std::max(secant, low + (high - low) / max_secant_ratio);
      } else {
        alpha = low > 0 ? std::sqrt(low * high) : high / blind_shrinkage;
      }
    }
    return {};
  }

  const ErasedProblem<Scalar>& problem_;
  const VectorSpace<Scalar>& space_;
  Iterate<Scalar> current_;
  Iterate<Scalar> trial_;
  int evaluations_ = 0;
};

}  // namespace septum::detail
