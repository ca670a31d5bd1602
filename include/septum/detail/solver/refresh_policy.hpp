#pragma once

#include <algorithm>
#include <cmath>

#include <septum/detail/solver/thresholds.hpp>

namespace septum::detail {

/// What a method costs, in its own iterations.
struct RefreshCosts {
  /// Of a set-up for new values.
  double set_up = usual_set_up;
  /// Of an iteration for another matrix than the one that it was built for.
  double lagged_iteration = 1;
};

/// Decides, from counts of iterations alone, how long a preconditioner is kept while the matrix drifts.
///
/// A step lasts from one refresh to the next. While the steps grow dearer, the mean cost of a step, with the
/// set-up spread over all, is least when the preconditioner is rebuilt as soon as a step costs more than that
/// mean. Within a step, it is rebuilt once the lag has wasted as much as a set-up costs.
class RefreshPolicy {
 public:
  RefreshPolicy() = default;

  /// After a set-up.
  explicit RefreshPolicy(RefreshCosts costs) : costs_(costs), total_(costs.set_up) {}

  /// The refreshes that the preconditioner has outlived.
  [[nodiscard]] int lag() const { return lag_; }

  /// After each run of the iteration.
  void count(int iterations) {
    const double cost = iterations * (lag_ > 0 ? costs_.lagged_iteration : 1);
    total_ += cost;
    step_ += cost;
    if (lag_ == 0) fresh_run_ = std::max(fresh_run_, cost);
    waste_ += std::max(cost - fresh_run_, 0.0);
  }

  [[nodiscard]] bool keeps_for_next_step() const {
    const double next = step_ * (lag_ > 0 ? 1 : costs_.lagged_iteration);
    return next * (lag_ + 1) < total_;
  }

  void start_lagged_step() {
    ++lag_;
    step_ = waste_ = 0;
  }

  /// After how many iterations of a lagged solve it is time to rebuild.
  [[nodiscard]] int patience() const {
    return std::max(1, static_cast<int>((fresh_run_ + costs_.set_up - waste_) / costs_.lagged_iteration));
  }

 private:
  RefreshCosts costs_;
  int lag_ = 0;
  double total_ = 0;      // since the set-up, and with it
  double step_ = 0;       // of the present step
  double waste_ = 0;      // in the present step, beyond what a fresh preconditioner would take
  double fresh_run_ = 0;  // the longest run without lag
};

}  // namespace septum::detail
