#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <septum/cardiac/tissue_options.hpp>
#include <septum/detail/cardiac/recent_solutions.hpp>
#include <septum/detail/cardiac/stimulus_site.hpp>

namespace septum::detail {

/// Chooses the length of each step among dt, 4 dt, 16 dt and so on, which are its levels. Each level needs
/// its own set-up, so they lie far apart.
///
/// A step above dt is taken back if its error, h^2 |v''| / 2, exceeds the tolerance at any node. The next
/// level is tried once samples of v at its spacing show that it would have stayed within half the tolerance.
/// Such samples magnify neither the errors of the solves nor a change that has just begun. All members but
/// the accessors are collective.
class StepControl {
 public:
  StepControl(const BidomainOptions& options, Comm comm)
      : comm_(std::move(comm)), dt_(options.dt), tolerance_(options.step_tolerance) {
    for (const Stimulus& stimulus : options.stimuli) pulses_.emplace_back(stimulus);
    while (levels_ < max_step_levels && length(levels_) <= options.max_dt * (1 + negligible_share_of_step))
      ++levels_;
  }

  [[nodiscard]] int levels() const { return levels_; }
  /// The length of a level's steps over dt.
  static int stride(int level) { return level == 0 ? 1 : step_ratio * stride(level - 1); }
  [[nodiscard]] double length(int level) const { return stride(level) * dt_; }

  /// Whether no stimulus starts or ends between the two times.
  [[nodiscard]] bool is_steady(double from, double to) const {
    return std::ranges::all_of(pulses_, [&](const Pulses& pulses) { return pulses.is_steady(from, to); });
  }

  /// The level of the next step, which passes neither `end` nor the start or end of a stimulus if it can.
  [[nodiscard]] int next_level(double time, double end) const {
    const auto fits = [&](double h) {
      return time + h * (1 - negligible_share_of_step) <= end && is_steady(time, time + h);
    };
    int level = level_;
    while (level > 0 && !fits(length(level))) --level;
    return levels_ > 1 ? static_cast<int>(global_min(comm_, level)) : 0;
  }

  /// Whether a step on this level to v is accurate enough.
  [[nodiscard]] bool accepts(int level, const RecentSolutions<>& past, const Eigen::ArrayXd& v) const {
    return level == 0 || global_max_magnitude(comm_, past.step_error(v, length(level))) <= tolerance_;
  }

  /// After a step on this level has been taken back.
  void shorten(int level) { move_to(level - 1); }

  /// After a step on this level to v has been accepted.
  void observe(int level, const Eigen::ArrayXd& v, const Team& team) {
    if (level_ + 1 == levels_) return;
    if (taken_ == 0) {
      samples_ = {v, team};
    } else {
      since_sample_ += stride(level);
      if (since_sample_ < stride(level_ + 1)) return;
      const double span = dt_ * since_sample_;
      if (taken_ > 1 &&
          global_max_magnitude(comm_, samples_.step_error(v, span)) <= growth_margin * tolerance_)
        return move_to(level_ + 1);
      samples_.push(sample_ = v, span);
    }
    taken_ = std::min(taken_ + 1, 2);
    since_sample_ = 0;
  }

 private:
  void move_to(int level) {
    level_ = level;
    taken_ = 0;
  }

  Comm comm_;
  double dt_;
  double tolerance_;
  std::vector<Pulses> pulses_;
  int levels_ = 1;
  /// The highest that the errors allow.
  int level_ = 0;
  RecentSolutions<> samples_;
  Eigen::ArrayXd sample_;
  int taken_ = 0;         // samples on this level, of which the error needs two
  int since_sample_ = 0;  // in steps of dt
};

}  // namespace septum::detail
