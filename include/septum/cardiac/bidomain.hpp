#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/cardiac/heartbeat.hpp>
#include <septum/solver/solver.hpp>

namespace septum {

struct BidomainOptions {
  /// In ms.
  double dt = 0.05;
  Tissue tissue = {};
  std::vector<Stimulus> stimuli = {};
  /// A relative residual of 1e-6 leaves an error far below that of the time step.
  SolverOptions solver = {.krylov = {.rtol = 1e-6}};
  /// As in DecompositionOptions.
  int subdomains = 0;
  int threads = 0;
};

/// The parabolic-parabolic bidomain equations in insulated tissue, for v = u_i - u_e and D = sigma / (chi
/// C_m):
///
///      dv/dt - div(D_i grad u_i) + I(v, s) =  I_stimulus
///     -dv/dt - div(D_e grad u_e) - I(v, s) = -I_stimulus
///
/// A step is first-order IMEX: the membrane moves on with v held, its current is interpolated from the nodes,
/// and the diffusion is implicit.
///
///     Bidomain heart(mesh, RogersMcCulloch{}, {.stimuli = {{.centre = apex, .radius = 0.1}}});
///     while (heart.time() < 50 && heart.step().converged) {}
///     std::vector<double> times = heart.gather(heart.activation_times(), -1);
///
/// Under MPI all ranks pass the same mesh, which is not needed afterwards. Fields hold the values at
/// `owned_nodes()`. The constructor is collective, as are the calls marked so.
template <MembraneModel Membrane, Communicator Comm = Serial>
class Bidomain final : public detail::Heartbeat<Membrane, Comm> {
 public:
  Bidomain(const Mesh& mesh, const Membrane& membrane, const BidomainOptions& options = {},
           const Comm& comm = {})
      : Bidomain(mesh, membrane, options, comm, partition(mesh, options)) {}

  [[nodiscard]] Summary summary() const { return solver_.summary(); }

 private:
  using Base = detail::Heartbeat<Membrane, Comm>;
  using Base::at_rest;
  using Base::potentials;
  using Base::space;

  Bidomain(const Mesh& mesh, const Membrane& membrane, const BidomainOptions& options, const Comm& comm,
           const std::vector<int>& parts)
      : Base(mesh, parts, membrane, options.stimuli, options.dt, options.threads, comm),
        krylov_(options.solver.krylov),
        solver_(SubassembledOperator<double, Comm>(
                    decompose_elements(mesh.connectivity(), std::span<const int>(parts),
                                       BidomainElements(mesh, options.dt, options.tissue),
                                       decomposition(options), comm),
                    {.block_size = 2, .threads = options.threads}, comm),
                options.solver),
        load_(space().mass().owned_size()),
        rhs_(2 * load_.size()),
        trial_(Eigen::VectorXd::Zero(rhs_.size())) {
    potentials(trial_).row(0).setConstant(membrane.resting_potential());
    history_.fill(trial_);
  }

  static DecompositionOptions decomposition(const BidomainOptions& options) {
    return {.block_size = 2, .subdomains = options.subdomains, .threads = options.threads};
  }

  static std::vector<int> partition(const Mesh& mesh, const BidomainOptions& options) {
    if (mesh.element_count() == 0) detail::fail("the mesh has no elements");
    return partition_elements(mesh.connectivity(), decomposition(options));
  }

  Report diffuse(const Eigen::ArrayXd& predicted, Eigen::ArrayXd& v) override {
    const Report report = solve(predicted);
    if (!report.converged) return report;
    v = (potentials(trial_).row(0) - potentials(trial_).row(1)).transpose();
    std::ranges::rotate(history_, history_.end() - 1);
    history_[0].swap(trial_);
    return report;
  }

  [[nodiscard]] Eigen::ArrayXd extracellular() const override {
    return potentials(history_[0]).row(1).transpose();
  }

  /// Solves for `trial_` with the right-hand side (M predicted, -M predicted) / dt. That sums to zero node by
  /// node, and so lies in the range of the matrix whatever the rounding.
  Report solve(const Eigen::ArrayXd& predicted) {
    space().mass().apply(predicted, load_);
    const double millivolts = space().norm(load_) / space().norm_of_one();
    if (!std::isfinite(millivolts)) return {.status = Status::not_finite};
    // A potential that decays to zero is not followed down into underflow: the tolerance is relative to at
    // least 1 mV.
    if (millivolts <= krylov_.rtol) {
      trial_.setZero();
      return at_rest;
    }
    KrylovOptions krylov = krylov_;
    krylov.rtol /= std::min(1.0, millivolts);

    potentials(rhs_).row(0) = load_.transpose() / this->dt();
    potentials(rhs_).row(1) = -potentials(rhs_).row(0);
    // The parabola through the last three solutions.
    trial_ = 3 * (history_[0] - history_[1]) + history_[2];
    return solver_.solve(rhs_, trial_, krylov);
  }

  KrylovOptions krylov_;
  Solver<double, Comm> solver_;
  Eigen::ArrayXd load_;
  Eigen::VectorXd rhs_;
  Eigen::VectorXd trial_;
  /// The latest solution first.
  std::array<Eigen::VectorXd, 3> history_;
};

}  // namespace septum
