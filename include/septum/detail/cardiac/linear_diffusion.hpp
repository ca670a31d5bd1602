#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <septum/detail/cardiac/jacobi.hpp>
#include <septum/detail/cardiac/step_system.hpp>
#include <septum/solver/solver.hpp>

namespace septum::detail {

/// The IMEX step of the monodomain or bidomain equations, by Solver.
template <Communicator Comm>
class LinearDiffusion final : public Diffusion {
 public:
  /// Collective. It refers to `space` and `electrodes`.
  LinearDiffusion(StepSystem<Comm> system, std::optional<Jacobi> jacobi, const NodalSpace& space,
                  const Electrodes& electrodes, double tau, const SolverOptions& options)
      : system_(std::move(system)),
        space_(&space),
        electrodes_(&electrodes),
        vectors_(system_.terms().space()),
        tau_(tau),
        krylov_(options.krylov),
        solver_(jacobi ? Solver<double, Comm>(system_.matrix(), std::move(*jacobi), options)
                       : Solver<double, Comm>(system_.matrix(), options)),
        load_(space.weights()) {
    system_.layout().spread_across(load_, tau_, rhs_);
    norm_of_a_millivolt_ = vectors_.norm(view(rhs_));
  }

  /// The right-hand side is (M p, -M p) / tau. That sums to zero node by node, and so lies in the range of
  /// the matrix whatever the rounding. The electrodes add to it.
  Report solve(const DiffusionStep& step, Result& result, StepCounts& /*tally*/) override {
    const Potentials& layout = system_.layout();
    system_.guess(step, true, result, x_);
    space_->mass().apply(step.predicted, load_);
    layout.spread_across(load_, tau_, rhs_);
    electrodes_->inject(layout, step.time, step.dt, rhs_);
    electrodes_->hold(layout, step.time, step.dt, x_);
    system_.lift(x_, rhs_);

    const double millivolts = std::sqrt(vectors_.dot(view(rhs_), view(rhs_))) / norm_of_a_millivolt_;
    if (!is_finite(millivolts)) return {.status = Status::not_finite};
    Report report = nothing_to_solve;
    if (millivolts <= krylov_.rtol * min_reference_potential) {
      x_.setZero();
    } else {
      KrylovOptions krylov = krylov_;
      krylov.rtol /= std::min(1.0, millivolts / min_reference_potential);
      report = solver_.solve(rhs_, x_, krylov);
      electrodes_->hold(layout, step.time, step.dt, x_);
    }
    layout.split(x_, result.v, result.u_e);
    return report;
  }

  [[nodiscard]] Summary summary() const override { return solver_.summary(); }

 private:
  StepSystem<Comm> system_;
  const NodalSpace* space_;
  const Electrodes* electrodes_;
  VectorSpace<double> vectors_;
  double tau_;
  KrylovOptions krylov_;
  Solver<double, Comm> solver_;
  /// Of the right-hand side, if p is 1 mV everywhere.
  double norm_of_a_millivolt_ = 0;
  Eigen::ArrayXd load_;
  Eigen::VectorXd rhs_;
  Eigen::VectorXd x_;
};

}  // namespace septum::detail
