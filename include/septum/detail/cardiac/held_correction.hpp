#pragma once

#include <algorithm>
#include <cmath>

#include <septum/detail/cardiac/nodal_space.hpp>
#include <septum/detail/cardiac/thresholds.hpp>
#include <septum/detail/comm/collectives.hpp>

namespace septum::detail {

/// What the bidomain equations add to the v of a monodomain step. Away from fronts it hardly changes from
/// step to step, so one solve serves several. How many follows from the drift r of a step, as the last two
/// solves show it: n steps err by n^2 r / 2.
class HeldCorrection {
 public:
  explicit HeldCorrection(const NodalSpace& space)
      : weights_((space.weights() / space.typical_weight()).min(1)),
        value_(Eigen::ArrayXd::Zero(weights_.size())) {}

  /// In mV, at the owned nodes.
  [[nodiscard]] const Eigen::ArrayXd& value() const { return value_; }

  /// Whether it still holds for the step from `time`.
  [[nodiscard]] bool serves(double time, double dt) const { return age(time, dt) < steps_; }

  /// Collective.
  void renew(const Eigen::ArrayXd& value, double time, double dt, const Comm& comm) {
    const double change =
        global_max_magnitude(comm, (weights_ * (value - value_)).matrix().lpNorm<Eigen::Infinity>());
    const double drift = change / std::max(std::min<double>(age(time, dt), steps_), 1.0);
    steps_ = std::clamp(2 * steps_, 1, max_held_steps);
    while (steps_ > 1 && steps_ * steps_ * drift / 2 > held_correction_error) steps_ /= 2;
    value_ = value;
    solved_at_ = time;
  }

 private:
  [[nodiscard]] double age(double time, double dt) const { return std::round((time - solved_at_) / dt); }

  /// A node of less than the usual mass counts less. The solves leave larger errors there, which would pass
  /// for a drift.
  Eigen::ArrayXd weights_;
  Eigen::ArrayXd value_;
  double solved_at_ = 0;
  int steps_ = 0;
};

}  // namespace septum::detail
