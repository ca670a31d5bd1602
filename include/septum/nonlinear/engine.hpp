#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>
#include <utility>

#include <septum/nonlinear/bfgs.hpp>
#include <septum/nonlinear/newton.hpp>
#include <septum/nonlinear/nonlinear_cg.hpp>
#include <septum/nonlinear/nonlinear_gmres.hpp>

namespace septum::detail {

/// The frame of every nonlinear solve: checks, the stopping test, and a second try with a new linearization
/// where a lagged one fails. All members are collective.
template <ScalarType Scalar, Communicator Comm>
class NonlinearEngine {
 public:
  explicit NonlinearEngine(ErasedProblem<Scalar, Comm> problem);
  NonlinearEngine(const NonlinearEngine&) = delete;
  NonlinearEngine& operator=(const NonlinearEngine&) = delete;
  ~NonlinearEngine();

  NonlinearReport solve(std::span<Scalar> x, NonlinearOptions options);

  void set_kernel(const DenseMatrix<Scalar>& modes);

  /// Throws unless the options are in range and suit the problem.
  void check(const NonlinearOptions& options) const;

 private:
  using enum NonlinearMethod;

  void choose_rule(NonlinearMethod method) {
    if (std::exchange(method_, method) == method) return;
    if (method == newton || method == inexact_newton) rule_ = std::make_unique<Newton<Scalar, Comm>>();
    if (method == bfgs_preonly || method == bfgs_jac_low) rule_ = std::make_unique<Bfgs<Scalar, Comm>>();
    if (method == ngmres) rule_ = std::make_unique<NonlinearGmres<Scalar, Comm>>();
    if (method == ncg) rule_ = std::make_unique<NonlinearCg<Scalar, Comm>>();
  }

  /// Whether the trial point differs from the iterate by rounding alone.
  bool is_stuck() {
    const auto& space = problem_.space;
    const auto squared_distance = [](auto a, auto b) { return (a - b).squaredNorm(); };
    const double distance =
        std::sqrt(space.sum(squared_distance, view(walk_.trial().x), const_view(walk_.here().x)));
    return distance <= 100 * epsilon<Scalar> * space.norm(const_view(walk_.here().x));
  }

  Status iterate(const NonlinearOptions& options, NonlinearReport& report) {
    const double first = walk_.here().norm;
    if (!std::isfinite(first)) return Status::not_finite;
    const NonlinearTask<Scalar, Comm> task{options, problem_.space, walk_, linear_,
                                           std::max(options.rtol * first, options.atol)};
    for (int steps = 0; walk_.here().norm > task.target;) {
      if (report.iterations >= options.max_iterations) return Status::max_iterations;
      if (const auto failure = rule_->step(task, steps)) {
        if (!linear_.discard()) return *failure;
        steps = 0;
        continue;
      }
      if (walk_.trial().norm > 1e8 * first) return Status::diverged;
      if (walk_.trial().norm >= walk_.here().norm && is_stuck()) return Status::stagnated;
      walk_.accept();
      ++steps;
      ++report.iterations;
      if (options.monitor) options.monitor(report.iterations, walk_.here().norm / first);
    }
    return Status::converged;
  }

  ErasedProblem<Scalar, Comm> problem_;
  Walk<Scalar, Comm> walk_;
  Linearization<Scalar, Comm> linear_;
  NonlinearMethod method_ = automatic;
  std::unique_ptr<StepRule<Scalar, Comm>> rule_;
};

template <ScalarType Scalar, Communicator Comm>
NonlinearEngine<Scalar, Comm>::NonlinearEngine(ErasedProblem<Scalar, Comm> problem)
    : problem_(std::move(problem)), walk_(problem_), linear_(problem_) {}

template <ScalarType Scalar, Communicator Comm>
NonlinearEngine<Scalar, Comm>::~NonlinearEngine() = default;

template <ScalarType Scalar, Communicator Comm>
void NonlinearEngine<Scalar, Comm>::check(const NonlinearOptions& o) const {
  const auto bits = [](double value) { return std::bit_cast<std::int64_t>(value); };
  const bool agreed = same_on_all_ranks(
      problem_.space.comm(), o.method, bits(o.rtol), bits(o.atol), o.max_iterations, o.line_search, o.memory,
      o.ncg_update, o.inner_iterations, bits(o.first_forcing), o.jacobian_lag, o.preconditioner_lag,
      o.preconditioned, bits(o.krylov.rtol), o.krylov.max_iterations, o.krylov.restart, o.krylov_method);
  const auto within = [](const char* name, double value, double lowest, double beyond) {
    if (!(value >= lowest && value < beyond))
      fail(name, " is ", value, "; it must lie in [", lowest, ", ", beyond, ')');
  };
  collectively(problem_.space.comm(), [&] {
    within("rtol", o.rtol, 0, 1);
    within("atol", o.atol, 0, HUGE_VAL);
    within("max_iterations", o.max_iterations, 0, HUGE_VAL);
    within("memory", o.memory, 1, 1000);
    within("inner_iterations", o.inner_iterations, 1, HUGE_VAL);
    within("first_forcing", o.first_forcing, 0, 1);
    within("jacobian_lag", o.jacobian_lag, 1, HUGE_VAL);
    within("preconditioner_lag", o.preconditioner_lag, 0, HUGE_VAL);
    within("krylov.rtol", o.krylov.rtol, 0, 1);
    within("krylov.max_iterations", o.krylov.max_iterations, 1, HUGE_VAL);
    within("krylov.restart", o.krylov.restart, 1, HUGE_VAL);
    if (!problem_.jacobian && (o.method == newton || o.method == inexact_newton || o.method == bfgs_jac_low))
      fail("this method needs the problem's jacobian(x); give it one, or choose ngmres or bfgs_preonly");
    if (!agreed) fail("the ranks gave different nonlinear options");
  });
}

template <ScalarType Scalar, Communicator Comm>
void NonlinearEngine<Scalar, Comm>::set_kernel(const DenseMatrix<Scalar>& modes) {
  const auto& space = problem_.space;
  check_modes(space.comm(), space.size(), modes, "kernel");
  linear_.set_kernel({{std::vector<int>(space.size(), 0), modes}, 1, space.comm(), space.team()});
}

template <ScalarType Scalar, Communicator Comm>
NonlinearReport NonlinearEngine<Scalar, Comm>::solve(std::span<Scalar> x, NonlinearOptions options) {
  const auto& space = problem_.space;
  check(options);
  collectively(space.comm(), [&] {
    if (count(x) != space.size())
      fail("the initial guess has ", x.size(), " entries where the problem had ", space.size(),
           " when this solver was built; build a new one for another size");
    if (!as_eigen(x).allFinite()) fail("the initial guess holds NaN or infinity");
  });
  if (options.method == automatic) options.method = problem_.jacobian ? inexact_newton : ngmres;
  choose_rule(options.method);
  const Monitor outer = std::move(options.monitor);
  const Monitor inner = std::move(options.krylov.monitor);
  options.monitor = shared_monitor(space.comm(), outer);
  options.krylov.monitor = shared_monitor(space.comm(), inner);
  NonlinearReport report;
  linear_.start(options, report);
  walk_.start(x);
  const double first = walk_.here().norm;
  report.status = iterate(options, report);
  report.converged = report.status == Status::converged;
  report.residual_norm = walk_.here().norm;
  report.relative_residual = report.iterations > 0 ? report.residual_norm / first : first > 0 ? 1 : 0;
  report.residuals = walk_.evaluations();
  if (report.converged) linear_.judge(report.relative_residual);
  space.copy(const_view(walk_.here().x), x);
  return report;
}

}  // namespace septum::detail
