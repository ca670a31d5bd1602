#pragma once

#include <algorithm>

#include <septum/detail/nonlinear/step_rule.hpp>
#include <septum/detail/nonlinear/thresholds.hpp>

namespace septum::detail {

/// p <- -z + beta p with z = M F, and a search for the minimum along p. With y = F - F_old:
///
///     Fletcher-Reeves  F.z / F_old.z_old        Dai-Yuan           F.z / p.y
///     Polak-Ribiere    y.z / F_old.z_old        conjugate descent  F.z / -p.F_old
template <ScalarType Scalar>
class NonlinearCg final : public StepRule<Scalar> {
 public:
  std::optional<Status> step(const NonlinearTask<Scalar>& task, int steps) override {
    const auto& space = task.space;
    if (steps == 0) {
      z_.resize(space.size());
      p_.setZero(space.size());
      alpha_ = 1;
    }
    task.linear.update(task.x(), steps == 0, false);
    task.linear.precondition(task.f(), view(z_));
    const double rho = space.dot(task.f(), view(z_));
    const double beta = steps == 0 ? 0 : std::max(0.0, beta_for(task, rho));
    rho_ = rho;
    if (descend(task, beta) || (beta != 0 && descend(task, 0))) return {};
    return task.failure();
  }

 private:
  using Task = NonlinearTask<Scalar>;

  [[nodiscard]] double beta_for(const Task& task, double rho) const {
    switch (task.options.ncg_update) {
      case NcgUpdate::fletcher_reeves:
        return rho / rho_;
      case NcgUpdate::polak_ribiere:
        return (rho - task.space.dot(view(task.line.trial().f), const_view(z_))) / rho_;
      case NcgUpdate::dai_yuan:
        return rho / (task.space.dot(const_view(p_), task.f()) - slope_);
      case NcgUpdate::conjugate_descent:
        break;
    }
    return rho / -slope_;
  }

  bool descend(const Task& task, double beta) {
    const auto update_direction = [b = static_cast<Real<Scalar>>(beta)](auto p, auto z) {
      if (b == 0) p.setZero();
      p = b * p - z;
    };
    task.space.update(update_direction, view(p_), view(z_));
    slope_ = task.space.dot(view(p_), task.f());
    const auto alpha = task.search(LineSearch::critical_point, view(p_), alpha_, tight_flatness);
    if (alpha) alpha_ = *alpha;
    return alpha.has_value();
  }

  Vector<Scalar> z_;
  Vector<Scalar> p_;
  double rho_ = 0;    // F.z
  double slope_ = 0;  // p.F, where the step began
  double alpha_ = 1;
};

}  // namespace septum::detail
