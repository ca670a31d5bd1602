#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include <septum/detail/nonlinear/step_rule.hpp>
#include <septum/detail/nonlinear/thresholds.hpp>

namespace septum::detail {

/// J p = -F, solved to the relative residual eta, and a line search along p.
template <ScalarType Scalar>
class Newton final : public StepRule<Scalar> {
 public:
  std::optional<Status> step(const NonlinearTask<Scalar>& task, int steps) override {
    const NonlinearOptions& options = task.options;
    const double norm = task.line.current().norm;
    task.linear.update(task.x(), steps % options.jacobian_lag == 0, true);
    eta_ = options.method == NonlinearMethod::newton ? options.krylov.rtol : forcing(task, steps);

    r_.resize(task.space.size());
    p_.resize(task.space.size());
    task.space.copy(task.f(), view(r_));
    const auto [status, left] =
        task.linear.solve(view(r_), norm, view(p_), eta_ * norm, options.krylov, options.krylov_method);
    // An unfinished solve that has gained anything still gives a direction of descent.
    if (status != Status::converged && !(left < norm)) return status;
    task.negate(view(p_));
    const auto alpha = task.search(LineSearch::backtracking, view(p_), 1, loose_flatness);
    if (!alpha) return status == Status::converged ? task.failure() : status;
    last_norm_ = norm;
    predicted_ = std::abs(1 - *alpha) * norm + *alpha * left;
    return {};
  }

 private:
  /// eta = | |F| - |F_old + J_old s| | / |F_old|, which may not fall faster than the golden power, nor below
  /// what the last step needs (Eisenstat and Walker, 1996).
  [[nodiscard]] double forcing(const NonlinearTask<Scalar>& task, int steps) const {
    const double norm = task.line.current().norm;
    double eta = task.options.first_forcing;
    if (steps > 0) {
      eta = std::abs(norm - predicted_) / last_norm_;
      if (const double floor = std::pow(eta_, std::numbers::phi); floor > forcing_safeguard)
        eta = std::max(eta, floor);
    }
    return std::min(max_forcing,
                    std::max({eta, final_forcing_margin * task.target / norm, rounding_level<Scalar>}));
  }

  Vector<Scalar> r_;
  Vector<Scalar> p_;
  double eta_ = 0;
  double last_norm_ = 0;
  double predicted_ = 0;
};

}  // namespace septum::detail
