#pragma once

#include <algorithm>
#include <cmath>

#include <septum/detail/krylov/ring_least_squares.hpp>
#include <septum/detail/nonlinear/step_rule.hpp>
#include <septum/detail/nonlinear/thresholds.hpp>

namespace septum::detail {

/// Nonlinear GMRES, after Washio and Oosterlee. A candidate step along -M F joins the last steps S, which
/// changed the residual by Y. The new step is S c with the least |F + Y c|. For a linear problem and a long
/// memory this is GMRES.
template <ScalarType Scalar>
class NonlinearGmres final : public StepRule<Scalar> {
 public:
  std::optional<Status> step(const NonlinearTask<Scalar>& task, int steps) override {
    LineSearcher<Scalar>& line = task.line;
    if (steps == 0) {
      history_.reset(task.space.size(), task.options.memory + 1);
      least_.reserve(history_.capacity());
      p_.resize(task.space.size());
      length_ = 1;
      best_ = line.current().norm;
      escapes_ = 0;
    }
    task.linear.update(task.x(), steps == 0, false);
    if (line.current().norm < clear_progress * best_) {
      best_ = line.current().norm;
      escapes_ = 0;
    }
    // Old steps mislead where F is far from linear, so a failure is tried once more without them.
    for (bool remembers = history_.size() > 0;; remembers = false) {
      if (!try_candidate(task)) return Status::not_finite;
      record(task, false);
      const bool promising = combine(task) > min_promised_gain * abs2(line.current().norm);
      if (promising && line.try_step(1, view(p_)) < line.current().norm) break;
      if (promising && remembers) {
        history_.clear();
        continue;
      }
      if (promising && shorten(task)) break;
      // GMRES can stand still for a step. The candidate leads on to new directions, even if uphill.
      if (++escapes_ > history_.capacity()) return Status::line_search_failed;
      line.try_step(1, history_.s(history_.slot(0)));
      break;
    }
    record(task, true);
    return {};
  }

 private:
  using Task = NonlinearTask<Scalar>;

  /// The candidate only probes F, so its length matters little. It is kept where F changes by about its own
  /// size.
  bool try_candidate(const Task& task) {
    LineSearcher<Scalar>& line = task.line;
    task.linear.precondition(task.f(), view(p_));
    task.linear.remove_null_space(view(p_));
    for (int trial = 0; trial < max_search_trials; ++trial) {
      if (is_finite(line.try_step(-length_, view(p_)))) {
        const auto squared_change = [unit = static_cast<Real<Scalar>>(line.current().norm)](auto after,
                                                                                            auto before) {
          return ((after - before) / unit).squaredNorm();
        };
        const double change = std::sqrt(task.space.sum(squared_change, view(line.trial().f), task.f()));
        if ((change > min_probe_change || trial >= probes_for_flat_residual) && change < max_probe_change)
          return true;
        length_ *= std::clamp(1 / change, min_probe_change, 1 / min_probe_change);
      } else {
        length_ /= blind_shrinkage;
      }
    }
    return false;
  }

  void record(const Task& task, bool replace_latest) {
    history_.record(task.line, replace_latest);
    least_.update(task.space, history_.all_y(), history_.size(), history_.slot(0));
  }

  /// Sets p = S c, and returns by how much |F|^2 should fall.
  double combine(const Task& task) {
    const auto [c, gain] = least_.fit(task.space, history_.all_y(), task.f(), std::sqrt(epsilon<Scalar>));
    task.space.zero(view(p_));
    task.space.add_combination(history_.all_s(), c, -1, view(p_));
    return gain;
  }

  /// Any fall will do, since the linear model may promise very little.
  bool shorten(const Task& task) {
    for (double alpha = 0.5; alpha > min_promised_gain; alpha /= 2) {
      if (task.line.try_step(alpha, view(p_)) < task.line.current().norm) return true;
    }
    return false;
  }

  StepHistory<Scalar> history_;
  RingLeastSquares<Scalar> least_;
  Vector<Scalar> p_;
  double length_ = 1;
  double best_ = 0;
  int escapes_ = 0;  // since the residual was last clearly the best
};

}  // namespace septum::detail
