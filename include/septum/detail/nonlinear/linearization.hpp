#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include <septum/detail/krylov/iterations.hpp>
#include <septum/detail/nonlinear/nonlinear_api.hpp>
#include <septum/detail/nonlinear/thresholds.hpp>
#include <septum/nonlinear/options.hpp>

namespace septum::detail {

/// The Jacobian and its preconditioner: when each is made anew, and solves with them. All members are
/// collective.
template <ScalarType Scalar>
class Linearization {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  Linearization(const ErasedProblem<Scalar>& problem, const VectorSpace<Scalar>& space)
      : problem_(problem), space_(space) {}

  void set_kernel(NullSpace<Scalar> null_space) { given_kernel_ = std::move(null_space); }

  /// Both outlive the solve.
  void start(const NonlinearOptions& options, NonlinearReport& report) {
    options_ = &options;
    report_ = &report;
    applications_ = 0;
    fresh_jacobian_ = fresh_preconditioner_ = false;
  }

  /// Before a step from x. `due` says whether the method wants to linearize anew, and `products` whether it
  /// multiplies by the Jacobian.
  void update(ConstView x, bool due, bool products) {
    fresh_jacobian_ = fresh_preconditioner_ = false;
    if (!due && !stale_) return;
    const int lag = options_->preconditioner_lag;
    const bool renew = is_preconditioned() && (!preconditioner_.apply || stale_ || (lag > 0 && age_ >= lag));
    if (problem_.jacobian && (products || renew)) {
      ++report_->jacobians;
      jacobian_ = {};
      jacobian_ = problem_.jacobian(x);
      collectively(space_.comm(), [&] {
        if (jacobian_.size != space_.size())
          fail("the Jacobian has ", *jacobian_.size, " rows where the problem has ", space_.size());
      });
    }
    fresh_jacobian_ = true;
    if (renew) {
      ++report_->preconditioners;
      preconditioner_ = {};
      preconditioned_ = jacobian_.object;
      preconditioner_ = problem_.preconditioner(jacobian_);
      check_preconditioner_size(preconditioner_, space_.comm(), space_.size());
      age_ = 0;
      fresh_cost_ = 0;
    }
    fresh_preconditioner_ = renew || !is_preconditioned();
    stale_ = false;
    ++age_;
  }

  /// After a step that failed. Returns whether a new linearization could do better.
  bool discard() {
    stale_ = true;
    return !(fresh_jacobian_ && fresh_preconditioner_);
  }

  /// After a solve that reduced the residual by this factor.
  void review_cost(double reduction) {
    if (options_->preconditioner_lag > 0 || !(reduction > 0 && reduction < min_reviewed_reduction)) return;
    // Less than one application for a digit is luck, and does not set the standard.
    const double cost = std::max(1.0, applications_ / -std::log10(reduction));
    if (fresh_cost_ == 0) fresh_cost_ = cost;
    stale_ = cost > stale_cost_factor * fresh_cost_;
  }

  [[nodiscard]] bool is_preconditioned() const { return options_->preconditioned && problem_.preconditioner; }

  /// z = M r
  void precondition(ConstView r, View z) {
    ++applications_;
    if (is_preconditioned()) {
      preconditioner_.apply(r, z);
    } else {
      space_.copy(r, z);
    }
  }

  void remove_null_space(View x) const {
    if (null_space() != nullptr) null_space()->project_out(x);
  }

  struct Outcome {
    Status status;
    /// The norm of the linear residual.
    double left;
  };

  /// Sets d to about J^-1 r, until the residual is below `target`. It overwrites r, whose norm is `size`.
  Outcome solve(View r, double size, View d, double target, const KrylovOptions& limits,
                KrylovMethod requested) {
    if (requested != KrylovMethod::automatic) return run(requested, r, size, d, target, limits);
    if (!suits_cg()) return run(KrylovMethod::gmres, r, size, d, target, limits);
    rhs_.resize(space_.size());
    space_.copy(r, view(rhs_));
    const Outcome outcome = run(KrylovMethod::cg, r, size, d, target, limits);
    const bool indefinite =
        outcome.status == Status::indefinite_matrix || outcome.status == Status::indefinite_preconditioner;
    return indefinite ? run(KrylovMethod::gmres, view(rhs_), size, d, target, limits) : outcome;
  }

 private:
  using Linear = typename ErasedProblem<Scalar>::Linear;

  [[nodiscard]] const NullSpace<Scalar>* null_space() const {
    if (given_kernel_) return &*given_kernel_;
    return jacobian_.matrix != nullptr ? &jacobian_.matrix->system().null_space() : nullptr;
  }

  /// A Jacobian is Hermitian only if it says so. A preconditioner that says nothing is probed, once.
  bool suits_cg() {
    const bool hermitian = jacobian_.hermitian.value_or(false);
    if (!hermitian || !is_preconditioned()) return hermitian;
    if (!preconditioner_.hermitian)
      preconditioner_.hermitian = seems_hermitian(space_, preconditioner_.apply);
    return *preconditioner_.hermitian;
  }

  Outcome run(KrylovMethod method, View r, double size, View d, double target, KrylovOptions limits) {
    if (std::exchange(method_, method) != method) iteration_ = Iterations<Scalar>::make(method);
    double left = size;
    limits.norm = Norm::true_residual;
    limits.monitor = [&, watch = std::move(limits.monitor)](int iteration, double residual) {
      left = residual * size;
      if (watch) watch(iteration, residual);
    };
    Report report;
    const LinearSystem<Scalar> system{space_, jacobian_.apply, null_space(),
                                      jacobian_.hermitian.value_or(false) || method == KrylovMethod::cg};
    const Status status = iteration_->run(system, [&](ConstView v, View z) { precondition(v, z); }, r, d,
                                          {limits, target, 1 / size, report});
    report_->linear_iterations += report.iterations;
    return {status, left};
  }

  const ErasedProblem<Scalar>& problem_;
  const VectorSpace<Scalar>& space_;
  const NonlinearOptions* options_ = nullptr;
  NonlinearReport* report_ = nullptr;
  std::optional<NullSpace<Scalar>> given_kernel_;
  Linear jacobian_;
  std::shared_ptr<const void> preconditioned_;  // the Jacobian that a lagged preconditioner may refer to
  Linear preconditioner_;
  /// Whether each is what a new one would be, at this step.
  bool fresh_jacobian_ = false;
  bool fresh_preconditioner_ = false;
  bool stale_ = false;
  int age_ = 0;
  int applications_ = 0;
  double fresh_cost_ = 0;  // applications for a digit, in the preconditioner's first solve
  KrylovMethod method_ = KrylovMethod::automatic;
  std::unique_ptr<Iteration<Scalar>> iteration_;
  Vector<Scalar> rhs_;
};

}  // namespace septum::detail
