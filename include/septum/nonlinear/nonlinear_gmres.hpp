#pragma once

#include <algorithm>
#include <cmath>

#include <septum/krylov/ring_least_squares.hpp>
#include <septum/nonlinear/step_rule.hpp>

namespace septum::detail {

/// Nonlinear GMRES, after Washio and Oosterlee. A candidate step along -M F joins the last steps S, which
/// changed the residual by Y. The new step is S c with the least |F + Y c|. For a linear problem and a long
/// memory this is GMRES.
template <ScalarType Scalar, Communicator Comm>
class NonlinearGmres final : public StepRule<Scalar, Comm> {
 public:
  std::optional<Status> step(const NonlinearTask<Scalar, Comm>& task, int steps) override {
    Walk<Scalar, Comm>& walk = task.walk;
    if (steps == 0) {
      history_.reset(task.space.size(), task.options.memory + 1);
      least_.reserve(history_.capacity());
      p_.resize(task.space.size());
      length_ = 1;
      best_ = walk.here().norm;
      escapes_ = 0;
    }
    task.linear.update(task.x(), steps == 0, false);
    if (walk.here().norm < 0.99 * best_) {
      best_ = walk.here().norm;
      escapes_ = 0;
    }
    // Old steps mislead where F is far from linear, so a failure is tried once more without them.
    for (bool remembers = history_.size() > 0;; remembers = false) {
      if (!try_candidate(task)) return Status::not_finite;
      record(task, false);
      const bool promising = combine(task) > 1e-6 * abs2(walk.here().norm);
      if (promising && walk.try_step(1, view(p_)) < walk.here().norm) break;
      if (promising && remembers) {
        history_.clear();
        continue;
      }
      if (promising && shorten(task)) break;
      // GMRES can stand still for a step. The candidate leads on to new directions, even if uphill.
      if (++escapes_ > history_.capacity()) return Status::line_search_failed;
      walk.try_step(1, history_.s(history_.slot(0)));
      break;
    }
    record(task, true);
    return {};
  }

 private:
  using Task = NonlinearTask<Scalar, Comm>;

  /// The candidate only probes F, so its length matters little. It is kept where F changes by its own size:
  /// far above rounding, and not far outside the region of the next step.
  bool try_candidate(const Task& task) {
    Walk<Scalar, Comm>& walk = task.walk;
    task.linear.precondition(task.f(), view(p_));
    task.linear.remove_kernel(view(p_));
    for (int trial = 0; trial < 40; ++trial) {
      if (std::isfinite(walk.try_step(-length_, view(p_)))) {
        const auto squared_change = [unit = static_cast<Real<Scalar>>(walk.here().norm)](auto after,
                                                                                         auto before) {
          return ((after - before) / unit).squaredNorm();
        };
        const double change = std::sqrt(task.space.sum(squared_change, view(walk.trial().f), task.f()));
        if (change > 1e-3 && change < 10) return true;
        if (trial >= 10 && change < 10) return true;
        length_ *= std::clamp(1 / change, 1e-3, 1e3);
      } else {
        length_ /= 10;
      }
    }
    return false;
  }

  void record(const Task& task, bool replace_latest) {
    history_.record(task.walk, replace_latest);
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
    for (double alpha = 0.5; alpha > 1e-6; alpha /= 2) {
      if (task.walk.try_step(alpha, view(p_)) < task.walk.here().norm) return true;
    }
    return false;
  }

  StepHistory<Scalar, Comm> history_;
  RingLeastSquares<Scalar, Comm> least_;
  Vector<Scalar> p_;
  double length_ = 1;
  double best_ = 0;
  int escapes_ = 0;  // since the residual was last clearly the best
};

}  // namespace septum::detail
