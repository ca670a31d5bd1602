#pragma once

#include <vector>

#include <septum/detail/nonlinear/step_rule.hpp>
#include <septum/detail/nonlinear/thresholds.hpp>

namespace septum::detail {

/// Limited-memory BFGS: p = -H F with H <- (I - rho s y^H) H (I - rho y s^H) + rho s s^H and rho = 1 / y^H s,
/// by the two-loop recursion.
template <ScalarType Scalar>
class Bfgs final : public StepRule<Scalar> {
 public:
  std::optional<Status> step(const NonlinearTask<Scalar>& task, int steps) override {
    if (steps == 0) {
      history_.reset(task.space.size(), task.options.memory);
      rho_.resize(task.options.memory);
      amounts_.resize(task.options.memory);
      q_.resize(task.space.size());
      p_.resize(task.space.size());
    }
    task.linear.update(task.x(), steps == 0, has_inner_solve(task));
    std::optional<double> alpha = descend(task);
    if (!alpha && history_.size() > 0) {
      history_.clear();
      alpha = descend(task);
    }
    if (!alpha) return task.failure();

    history_.record(task.line);
    const int latest = history_.slot(0);
    const double curvature = task.space.dot(history_.y(latest), history_.s(latest));
    // Without curvature H would turn indefinite, so the pair counts for nothing.
    rho_[latest] = curvature > 0 ? 1 / curvature : 0;
    return {};
  }

 private:
  using Task = NonlinearTask<Scalar>;

  static bool has_inner_solve(const Task& task) {
    return task.options.method == NonlinearMethod::bfgs_jac_low;
  }

  std::optional<double> descend(const Task& task) {
    const auto& space = task.space;
    space.copy(task.f(), view(q_));
    for (int age = 0; age < history_.size(); ++age) {
      const int j = history_.slot(age);
      amounts_[j] = rho_[j] * space.dot(history_.s(j), view(q_));
      space.add(from_real<Scalar>(-amounts_[j]), history_.y(j), view(q_));
    }
    apply_first_inverse(task);
    for (int age = history_.size() - 1; age >= 0; --age) {
      const int j = history_.slot(age);
      const double back = rho_[j] * space.dot(history_.y(j), view(p_));
      space.add(from_real<Scalar>(amounts_[j] - back), history_.s(j), view(p_));
    }
    task.negate(view(p_));
    return task.search(LineSearch::critical_point, view(p_), 1, loose_flatness);
  }

  /// p = H_0 q
  void apply_first_inverse(const Task& task) {
    const auto& space = task.space;
    if (has_inner_solve(task)) {
      const double size = space.norm(view(q_));
      const auto [status, left] =
          task.linear.solve(view(q_), size, view(p_), std::min(inner_target_margin * task.target, size / 2),
                            {.max_iterations = task.options.inner_iterations}, KrylovMethod::cg);
      // Where CG could not even start, q is as it was.
      if (status == Status::converged || space.norm(view(p_)) > 0) return;
    }
    task.linear.precondition(view(q_), view(p_));
    if (task.linear.is_preconditioned() || history_.size() == 0 || rho_[history_.slot(0)] == 0) return;
    // The identity gets the scale of the last step.
    const auto y = history_.y(history_.slot(0));
    const auto gamma = static_cast<Real<Scalar>>(1 / (rho_[history_.slot(0)] * space.dot(y, y)));
    space.update([gamma](auto p) { p *= gamma; }, view(p_));
  }

  StepHistory<Scalar> history_;
  std::vector<double> rho_;
  std::vector<double> amounts_;
  Vector<Scalar> q_;
  Vector<Scalar> p_;
};

}  // namespace septum::detail
