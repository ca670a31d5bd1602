#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include <septum/cardiac/tissue_options.hpp>
#include <septum/detail/cardiac/implicit_step.hpp>
#include <septum/detail/cardiac/lagged_mass.hpp>
#include <septum/detail/cardiac/step_system.hpp>
#include <septum/nonlinear/nonlinear_solver.hpp>

namespace septum::detail {

/// The step of Scheme::implicit, which also takes the ionic current at the new v.
template <Communicator Comm>
class ImplicitDiffusion final : public Diffusion {
 public:
  /// Collective. `system` has the lumped mass. It refers to `space`.
  ImplicitDiffusion(StepSystem<Comm> system, std::optional<Jacobi> jacobi, const NodalSpace& space,
                    double tau, const BidomainOptions& options)
      : system_(std::move(system)),
        space_(&space),
        tau_(tau),
        extrapolates_(options.implicit.extrapolate),
        step_(system_.matrix(), space, tau, options.solver.bddc, std::move(jacobi)),
        solver_(step_, completed(options.implicit, space)) {
    if (!options.lumped_mass) lagged_mass_.emplace(space.weights().size());
  }

  Report solve(const DiffusionStep& step, Result& result, StepCounts& tally) override {
    system_.guess(step, extrapolates_, result, x_);
    const Eigen::ArrayXd& p = step.predicted;
    step_.begin(step.cells, lagged_mass_ ? lagged_mass_->corrected(*space_, p, tau_) : p);
    const NonlinearReport report = solver_.solve(x_);
    if (tally.steps < convexity_startup_steps || tally.steps % convexity_sampling_interval == 0 ||
        !report.converged)
      steepest_fall_ = std::max(steepest_fall_, step_.steepest_fall(view(x_), tally.steps));
    tally.nonlinear_iterations += report.iterations;
    tally.preconditioners += report.preconditioners;
    system_.layout().split(x_, result.v, result.u_e);
    if (lagged_mass_ && report.converged) lagged_mass_->accept(step.cells, p, result.v, tau_);
    return {report.converged, report.status, report.linear_iterations, report.relative_residual};
  }

  [[nodiscard]] Summary summary() const override { return step_.summary(); }

  /// The largest -dI/dv that this rank has met.
  [[nodiscard]] double steepest_fall() const { return steepest_fall_; }
  /// Null if the mass is lumped.
  [[nodiscard]] LaggedMass* lagged_mass() { return lagged_mass_ ? &*lagged_mass_ : nullptr; }

 private:
  static NonlinearOptions completed(const ImplicitOptions& options, const NodalSpace& space) {
    if (!(options.tolerance >= 0 && is_finite(options.tolerance)))
      fail("the tolerance is ", options.tolerance, "; give 0 or more");
    NonlinearOptions nonlinear = options.nonlinear;
    if (nonlinear.method == NonlinearMethod::automatic) nonlinear.method = NonlinearMethod::bfgs_preonly;
    nonlinear.atol = std::max(nonlinear.atol, options.tolerance * space.norm_of_one());
    return nonlinear;
  }

  StepSystem<Comm> system_;
  const NodalSpace* space_;
  double tau_;
  bool extrapolates_;
  ImplicitStep<Comm> step_;
  NonlinearSolver<double, Comm> solver_;
  std::optional<LaggedMass> lagged_mass_;
  double steepest_fall_ = 0;
  Eigen::VectorXd x_;
};

}  // namespace septum::detail
