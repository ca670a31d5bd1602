#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <utility>

#include <septum/cardiac/heartbeat.hpp>
#include <septum/cardiac/stimulus.hpp>
#include <septum/core/report.hpp>
#include <septum/detail/comm/collectives.hpp>

namespace heart {

/// A wave has stopped if it has reached no new node for so many ms.
inline constexpr double patience = 10;

/// When the last pulse of all is over.
inline double last_end(std::span<const septum::Stimulus> stimuli) {
  double end = 0;
  for (const septum::Stimulus& s : stimuli) end = std::max(end, s.last_start() + s.duration);
  return end;
}

inline std::string percent(double fraction) {
  // Rounded down, so that 100% means every node.
  return septum::detail::message(std::floor(1000 * fraction) / 10, '%');
}

/// The warning about a step that failed.
inline std::string failure(const septum::Report& report, double time) {
  const bool blew_up = report.status == septum::Status::not_finite;
  return septum::detail::message(
      "the step from ", time, " ms failed, and the run ends there: ",
      blew_up ? "the potential is no longer finite; use a smaller --dt" : septum::describe(report.status));
}

/// The warning about a run that a signal has stopped.
inline std::string interruption(double time) {
  return septum::detail::message("interrupted at ", time, " ms; the output holds the run up to there");
}

/// Whether a run without --end may stop: all stimuli are over, and every node is activated or none has been
/// for a while. If it `waits`, those nodes must have recovered too.
template <class Comm>
class Ending {
 public:
  Ending(std::span<const septum::Stimulus> stimuli, bool waits, Comm comm)
      : comm_(std::move(comm)), waits_(waits), last_stimulus_(last_end(stimuli)) {}

  template <class Model>
  bool is_reached(const Model& model) {
    if (const double now = model.activated_fraction(); now > std::exchange(activated_, now))
      last_activation_ = model.time();
    if (model.time() < last_stimulus_ || !(activated_ == 1 || has_stalled(model.time()))) return false;
    is_recovering_ =
        waits_ && septum::detail::on_any_rank(
                      comm_, (model.activation_times() >= 0 && model.repolarization_times() < 0).any());
    return !is_recovering_;
  }

  [[nodiscard]] double activated() const { return activated_; }

  [[nodiscard]] std::string complaint(double time) const {
    using septum::detail::message;
    if (is_recovering_)
      return message("some nodes have not repolarized by ", time, " ms; give --end for a longer run");
    if (activated_ == 1) return "";
    if (!has_stalled(time))
      return message("the wave is still under way at ", time, " ms; give --end for a longer run");
    return message("the wave stopped at ", last_activation_, " ms, with ", percent(activated_),
                   " of the nodes activated");
  }

 private:
  [[nodiscard]] bool has_stalled(double time) const {
    return time > std::max(last_activation_, last_stimulus_) + patience;
  }

  Comm comm_;
  bool waits_;
  bool is_recovering_ = false;
  double last_stimulus_;
  double last_activation_ = 0;
  double activated_ = 0;
};

/// For a paced or resumed run, whose later beats Ending does not see.
template <class Comm>
class LaterBeats {
 public:
  LaterBeats(std::span<const septum::Stimulus> stimuli, bool waits, Comm comm)
      : comm_(std::move(comm)), waits_(waits), last_stimulus_(last_end(stimuli)) {}

  /// Whether no node has begun a beat for a while, and all have recovered if it `waits`.
  bool are_over(const septum::TissueModel& model) {
    if (model.time() < std::max(last_stimulus_, looked_at_) + patience) return false;
    looked_at_ = model.time();
    bool goes_on = false;
    for (int b = model.beat_count() - 1; b >= 0; --b) {
      const auto [up, down] = model.beat(b);
      goes_on = goes_on || (up > model.time() - patience).any() || (waits_ && (up >= 0 && down < 0).any());
    }
    return !septum::detail::on_any_rank(comm_, goes_on);
  }

 private:
  Comm comm_;
  bool waits_;
  double last_stimulus_;
  double looked_at_ = 0;
};

}  // namespace heart
