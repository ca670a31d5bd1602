#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include <septum/krylov/iterations.hpp>
#include <septum/nonlinear/options.hpp>
#include <septum/nonlinear/problem.hpp>

namespace septum::detail {

/// The Jacobian and its preconditioner: when each is made anew, and solves with them. All members are
/// collective.
template <ScalarType Scalar, Communicator Comm>
class Linearization {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  explicit Linearization(const ErasedProblem<Scalar, Comm>& problem) : problem_(problem) {}

  void set_kernel(NullSpace<Scalar, Comm> kernel) { given_kernel_ = std::move(kernel); }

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
    if (!due && !worn_) return;
    const int lag = options_->preconditioner_lag;
    const bool renew = is_preconditioned() && (!preconditioner_.apply || worn_ || (lag > 0 && age_ >= lag));
    if (problem_.jacobian && (products || renew)) {
      ++report_->jacobians;
      jacobian_ = {};
      jacobian_ = problem_.jacobian(x);
    }
    fresh_jacobian_ = true;
    if (renew) {
      ++report_->preconditioners;
      preconditioner_ = {};
      preconditioned_ = jacobian_.object;
      preconditioner_ = problem_.preconditioner(jacobian_);
      age_ = 0;
      fresh_cost_ = 0;
    }
    fresh_preconditioner_ = renew || !is_preconditioned();
    worn_ = false;
    ++age_;
  }

  /// After a step that failed. Returns whether a new linearization could do better.
  bool discard() {
    worn_ = true;
    return !(fresh_jacobian_ && fresh_preconditioner_);
  }

  /// After a solve that reduced the residual by this factor.
  void judge(double reduction) {
    if (options_->preconditioner_lag > 0 || !(reduction > 0 && reduction < 0.1)) return;
    // A cheap digit is luck, and does not set the standard.
    const double cost = std::max(1.0, applications_ / -std::log10(reduction));
    if (fresh_cost_ == 0) fresh_cost_ = cost;
    worn_ = cost > 3 * fresh_cost_;
  }

  [[nodiscard]] bool is_preconditioned() const { return options_->preconditioned && problem_.preconditioner; }

  /// z = M r
  void precondition(ConstView r, View z) {
    ++applications_;
    if (is_preconditioned()) {
      preconditioner_.apply(r, z);
    } else {
      problem_.space.copy(r, z);
    }
  }

  void remove_kernel(View x) const {
    if (kernel() != nullptr) kernel()->project_out(x);
  }

  struct Outcome {
    Status status;
    /// The norm of the linear residual.
    double left;
  };

  /// Sets d to about J^-1 r, until the residual is below `target`. It overwrites r, whose norm is `size`.
  Outcome solve(View r, double size, View d, double target, const KrylovOptions& limits, KrylovMethod wish) {
    const bool hermitian = jacobian_.hermitian && (!is_preconditioned() || preconditioner_.hermitian);
    if (wish != KrylovMethod::automatic) return run(wish, r, size, d, target, limits);
    if (!hermitian) return run(KrylovMethod::gmres, r, size, d, target, limits);
    rhs_.resize(problem_.space.size());
    problem_.space.copy(r, view(rhs_));
    const Outcome outcome = run(KrylovMethod::cg, r, size, d, target, limits);
    const bool indefinite =
        outcome.status == Status::indefinite_matrix || outcome.status == Status::indefinite_preconditioner;
    return indefinite ? run(KrylovMethod::gmres, view(rhs_), size, d, target, limits) : outcome;
  }

 private:
  using Operand = typename ErasedProblem<Scalar, Comm>::Operand;

  [[nodiscard]] const NullSpace<Scalar, Comm>* kernel() const {
    return given_kernel_ ? &*given_kernel_ : jacobian_.kernel;
  }

  Outcome run(KrylovMethod method, View r, double size, View d, double target, KrylovOptions limits) {
    if (std::exchange(method_, method) != method) iteration_ = Iterations<Scalar, Comm>::make(method);
    double left = size;
    limits.norm = Norm::true_residual;
    limits.monitor = [&, watch = std::move(limits.monitor)](int iteration, double residual) {
      left = residual * size;
      if (watch) watch(iteration, residual);
    };
    Report report;
    const LinearSystem<Scalar, Comm> system{problem_.space, jacobian_.apply, kernel(),
                                            jacobian_.hermitian || method == KrylovMethod::cg};
    const Status status = iteration_->run(system, [&](ConstView v, View z) { precondition(v, z); }, r, d,
                                          {limits, target, 1 / size, report});
    report_->linear_iterations += report.iterations;
    return {status, left};
  }

  const ErasedProblem<Scalar, Comm>& problem_;
  const NonlinearOptions* options_ = nullptr;
  NonlinearReport* report_ = nullptr;
  std::optional<NullSpace<Scalar, Comm>> given_kernel_;
  Operand jacobian_;
  std::shared_ptr<const void> preconditioned_;  // the Jacobian that a lagged preconditioner may refer to
  Operand preconditioner_;
  /// Whether each is what a new one would be, at this step.
  bool fresh_jacobian_ = false;
  bool fresh_preconditioner_ = false;
  bool worn_ = false;
  int age_ = 0;
  int applications_ = 0;
  double fresh_cost_ = 0;  // applications for a digit, in the preconditioner's first solve
  KrylovMethod method_ = KrylovMethod::automatic;
  std::unique_ptr<Iteration<Scalar, Comm>> iteration_;
  Vector<Scalar> rhs_;
};

}  // namespace septum::detail
