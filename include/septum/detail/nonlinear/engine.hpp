#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include <septum/detail/nonlinear/bfgs.hpp>
#include <septum/detail/nonlinear/newton.hpp>
#include <septum/detail/nonlinear/nonlinear_cg.hpp>
#include <septum/detail/nonlinear/nonlinear_gmres.hpp>

namespace septum::detail {

/// The outer loop of every nonlinear solve: checks, the stopping test, and a second try with a new
/// linearization where a lagged one fails. All members are collective.
template <ScalarType Scalar>
class NonlinearEngine final : public AbstractNonlinearSolver<Scalar> {
 public:
  explicit NonlinearEngine(ErasedProblem<Scalar> problem)
      : problem_(std::move(problem)),
        space_(problem_.layout.comm, problem_.layout.team, problem_.layout.size),
        line_(problem_, space_),
        linear_(problem_, space_) {}
  NonlinearEngine(const NonlinearEngine&) = delete;
  NonlinearEngine& operator=(const NonlinearEngine&) = delete;

  NonlinearReport solve(std::span<Scalar> x, NonlinearOptions options) override;

  void set_kernel(const DenseMatrix<Scalar>& modes) override {
    check_modes(space_.comm(), space_.size(), modes, "kernel");
    linear_.set_kernel({{std::vector<int>(space_.size(), 0), modes}, 1, space_.comm(), space_.team()});
  }

  /// Throws unless the options are in range and suit the problem. Returns whether any rank has a monitor of
  /// either kind.
  bool check(const NonlinearOptions& options) const;

 private:
  using enum NonlinearMethod;

  void choose_rule(NonlinearMethod method) {
    if (std::exchange(method_, method) == method) return;
    if (method == newton || method == inexact_newton) rule_ = std::make_unique<Newton<Scalar>>();
    if (method == bfgs_preonly || method == bfgs_jac_low) rule_ = std::make_unique<Bfgs<Scalar>>();
    if (method == ngmres) rule_ = std::make_unique<NonlinearGmres<Scalar>>();
    if (method == ncg) rule_ = std::make_unique<NonlinearCg<Scalar>>();
  }

  /// Whether the trial point differs from the iterate by rounding alone.
  bool is_stuck() {
    const auto squared_distance = [](auto a, auto b) { return (a - b).squaredNorm(); };
    const double distance =
        std::sqrt(space_.sum(squared_distance, view(line_.trial().x), const_view(line_.current().x)));
    return distance <= rounding_level<Scalar> * space_.norm(const_view(line_.current().x));
  }

  Status iterate(const NonlinearOptions& options, NonlinearReport& report) {
    const double first = line_.current().norm;
    if (!is_finite(first)) return Status::not_finite;
    const NonlinearTask<Scalar> task{options, space_, line_, linear_,
                                     std::max(options.rtol * first, options.atol)};
    for (int steps = 0; line_.current().norm > task.target;) {
      if (report.iterations >= options.max_iterations) return Status::max_iterations;
      if (const auto failure = rule_->step(task, steps)) {
        if (!linear_.discard()) return *failure;
        steps = 0;
        continue;
      }
      if (line_.trial().norm > divergence_factor * first) return Status::diverged;
      if (line_.trial().norm >= line_.current().norm && is_stuck()) return Status::stagnated;
      line_.accept();
      ++steps;
      ++report.iterations;
      if (options.monitor) options.monitor(report.iterations, line_.current().norm / first);
    }
    return Status::converged;
  }

  ErasedProblem<Scalar> problem_;
  VectorSpace<Scalar> space_;
  LineSearcher<Scalar> line_;
  Linearization<Scalar> linear_;
  NonlinearMethod method_ = automatic;
  std::unique_ptr<StepRule<Scalar>> rule_;
};

template <ScalarType Scalar>
bool NonlinearEngine<Scalar>::check(const NonlinearOptions& o) const {
  const auto [agreed, monitored] = compare_ranks(
      space_.comm(), o.monitor || o.krylov.monitor, o.method, o.rtol, o.atol, o.max_iterations, o.line_search,
      o.memory, o.ncg_update, o.inner_iterations, o.first_forcing, o.jacobian_lag, o.preconditioner_lag,
      o.preconditioned, o.krylov.rtol, o.krylov.max_iterations, o.krylov.restart, o.krylov_method);
  const auto within = [](const char* name, double value, double lowest, double beyond) {
    if (!(value >= lowest && value < beyond))
      fail(name, " is ", value, "; it must lie in [", lowest, ", ", beyond, ')');
  };
  collectively(space_.comm(), [&] {
    within("rtol", o.rtol, 0, 1);
    within("atol", o.atol, 0, HUGE_VAL);
    within("max_iterations", o.max_iterations, 0, HUGE_VAL);
    within("memory", o.memory, 1, max_reused_vectors);
    within("inner_iterations", o.inner_iterations, 1, HUGE_VAL);
    within("first_forcing", o.first_forcing, 0, 1);
    within("jacobian_lag", o.jacobian_lag, 1, HUGE_VAL);
    within("preconditioner_lag", o.preconditioner_lag, 0, HUGE_VAL);
    within("krylov.rtol", o.krylov.rtol, 0, 1);
    within("krylov.max_iterations", o.krylov.max_iterations, 1, HUGE_VAL);
    within("krylov.restart", o.krylov.restart, 1, HUGE_VAL);
    if (!problem_.jacobian && (o.method == newton || o.method == inexact_newton || o.method == bfgs_jac_low))
      fail("this method needs the problem's jacobian(x); give it one, or choose ngmres or bfgs_preonly");
  });
  if (!agreed) fail("the ranks gave different nonlinear options");
  return monitored;
}

template <ScalarType Scalar>
NonlinearReport NonlinearEngine<Scalar>::solve(std::span<Scalar> x, NonlinearOptions options) {
  const bool monitored = check(options);
  collectively(space_.comm(), [&] {
    if (count(x) != space_.size())
      fail("the initial guess has ", x.size(), " entries where the problem had ", space_.size(),
           " when this solver was built; build a new one for another size");
    if (!all_finite(x)) fail("the initial guess holds NaN or infinity");
  });
  if (options.method == automatic) options.method = problem_.jacobian ? inexact_newton : ngmres;
  choose_rule(options.method);
  const Monitor outer = std::move(options.monitor);
  const Monitor inner = std::move(options.krylov.monitor);
  options.monitor = monitored ? shared_monitor(space_.comm(), outer) : Monitor();
  options.krylov.monitor = monitored ? shared_monitor(space_.comm(), inner) : Monitor();
  NonlinearReport report;
  linear_.start(options, report);
  line_.start(x);
  const double first = line_.current().norm;
  report.status = iterate(options, report);
  report.converged = report.status == Status::converged;
  report.residual_norm = line_.current().norm;
  report.relative_residual = report.iterations > 0 ? report.residual_norm / first : first > 0 ? 1 : 0;
  report.residuals = line_.evaluations();
  if (report.converged) linear_.review_cost(report.relative_residual);
  space_.copy(const_view(line_.current().x), x);
  return report;
}

template <ScalarType Scalar>
std::unique_ptr<AbstractNonlinearSolver<Scalar>> AbstractNonlinearSolver<Scalar>::make(
    ErasedProblem<Scalar> problem, const NonlinearOptions& options) {
  auto engine = std::make_unique<NonlinearEngine<Scalar>>(std::move(problem));
  engine->check(options);
  return engine;
}

}  // namespace septum::detail
