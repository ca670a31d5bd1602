#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/cardiac/heartbeat.hpp>
#include <septum/cardiac/implicit_step.hpp>
#include <septum/cardiac/tissue_options.hpp>
#include <septum/nonlinear/nonlinear_solver.hpp>

namespace septum::detail {

/// The monodomain or bidomain equations, with one field or two, by either scheme.
template <Communicator Comm>
class TissueModel : public Heartbeat<Comm> {
 public:
  /// Collective.
  TissueModel(const Mesh& mesh, const AnyMembrane& membrane, const BidomainOptions& options, int fields,
              const Comm& comm);

  [[nodiscard]] Summary summary() const { return step_ ? step_->summary() : solver_->summary(); }

  /// The longest step in ms at which each implicit step so far would have had a convex potential, and so one
  /// solution: 1 / max(-dI/dv), sampled over the potentials that have occurred. Infinite for IMEX.
  /// Collective.
  [[nodiscard]] double convexity_bound() const {
    return 1 / global_max_magnitude(space().mass().communicator(), steepest_fall_);
  }

 private:
  using Heartbeat<Comm>::at_rest;
  using Heartbeat<Comm>::cells;
  using Heartbeat<Comm>::dt;
  using Heartbeat<Comm>::space;

  TissueModel(const Mesh& mesh, const AnyMembrane& membrane, const BidomainOptions& options, int fields,
              const Comm& comm, const std::vector<int>& parts);

  static bool is_lumped(const BidomainOptions& options) {
    return options.lumped_mass || options.scheme == Scheme::implicit;
  }

  static DecompositionOptions decomposition(const BidomainOptions& options, int fields) {
    return {.block_size = fields, .subdomains = options.subdomains, .threads = options.threads};
  }

  static std::vector<int> partition(const Mesh& mesh, const BidomainOptions& options, int fields,
                                    const Comm& comm) {
    if (!same_on_all_ranks(comm, options.scheme, options.lumped_mass, options.always_bddc,
                           options.implicit.extrapolate))
      fail("the ranks chose different schemes");
    std::vector<int> parts;
    collectively(comm, [&] {
      if (mesh.element_count() == 0) fail("the mesh has no elements");
      check_regions(mesh, options.regions);
      parts = partition_elements(mesh.connectivity(), decomposition(options, fields));
    });
    return parts;
  }

  /// The unknowns with a row for each field.
  template <class Unknowns>
  [[nodiscard]] auto by_field(Unknowns& x) const {
    return x.reshaped(fields_, x.size() / fields_);
  }

  Report advance(Eigen::ArrayXd& v) override;

  [[nodiscard]] Eigen::ArrayXd extracellular() const override {
    if (fields_ == 1) fail("the monodomain model has no extracellular potential");
    return by_field(history_[0]).row(1).transpose();
  }

  /// Solves for `trial_` with the right-hand side (M predicted, -M predicted) / dt. That sums to zero node by
  /// node, and so lies in the range of the matrix whatever the rounding.
  Report solve_linear(const Eigen::ArrayXd& predicted) {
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
    rhs_.resize(trial_.size());
    by_field(rhs_).row(0) = load_.transpose() / dt();
    if (fields_ == 2) by_field(rhs_).row(1) = -by_field(rhs_).row(0);
    return solver_->solve(rhs_, trial_, krylov);
  }

  Report solve_nonlinear(const Eigen::ArrayXd& stimulated) {
    step_->begin(cells(), stimulated);
    const NonlinearReport report = nonlinear_->solve(trial_);
    // The states change slowly beside a short step, so once under way every eighth is looked at.
    if (const GlobalIndex steps = this->counts().steps; steps < 32 || steps % 8 == 0 || !report.converged)
      steepest_fall_ = std::max(steepest_fall_, step_->steepest_fall(view(trial_), steps));
    this->count_nonlinear(report.iterations, report.preconditioners);
    return {report.converged, report.status, report.linear_iterations, report.relative_residual};
  }

  int fields_;
  KrylovOptions krylov_;
  bool extrapolates_;
  std::unique_ptr<Solver<double, Comm>> solver_;  // this one, or the next two
  std::unique_ptr<ImplicitStep<Comm>> step_;
  std::unique_ptr<NonlinearSolver<double, Comm>> nonlinear_;
  double steepest_fall_ = 0;
  Eigen::ArrayXd load_;
  Eigen::VectorXd rhs_;
  Eigen::VectorXd trial_;
  /// The latest solution first.
  std::array<Eigen::VectorXd, 3> history_;
};

/// Collective. The matrix of a step. A lumped mass leaves half the stored entries zero, and they are dropped.
template <Communicator Comm>
SubassembledOperator<double, Comm> step_matrix(const Mesh& mesh, std::span<const int> parts,
                                               const TissueElements& elements,
                                               const DecompositionOptions& how, const Comm& comm) {
  auto subdomains = decompose_elements(mesh.connectivity(), parts, elements, how, comm);
  for (auto& subdomain : subdomains)
    subdomain.matrix.prune([](auto, auto, double value) { return value != 0; });
  return SubassembledOperator<double, Comm>(std::move(subdomains), {how.block_size, how.threads}, comm);
}

template <Communicator Comm>
TissueModel<Comm>::TissueModel(const Mesh& mesh, const AnyMembrane& membrane, const BidomainOptions& options,
                               int fields, const Comm& comm)
    : TissueModel(mesh, membrane, options, fields, comm, partition(mesh, options, fields, comm)) {}

template <Communicator Comm>
TissueModel<Comm>::TissueModel(const Mesh& mesh, const AnyMembrane& membrane, const BidomainOptions& options,
                               int fields, const Comm& comm, const std::vector<int>& parts)
    : Heartbeat<Comm>(NodalSpace<Comm>(mesh, parts, options.threads, comm, is_lumped(options)), mesh,
                      membrane, options.regions, options.stimuli, options.dt),
      fields_(fields),
      krylov_(options.solver.krylov),
      extrapolates_(options.scheme == Scheme::imex || options.implicit.extrapolate),
      load_(space().mass().owned_size()),
      trial_(Eigen::VectorXd::Zero(fields * load_.size())) {
  const TissueElements elements(mesh, options.dt, options.tissue, options.regions, fields,
                                is_lumped(options));
  const auto a = step_matrix(mesh, parts, elements, decomposition(options, fields), comm);
  auto jacobi = options.always_bddc
                    ? std::nullopt
                    : Jacobi<Comm>::if_enough(Access::internals(a), Access::internals(space().mass()), dt());
  if (options.scheme == Scheme::imex) {
    solver_ = jacobi ? std::make_unique<Solver<double, Comm>>(a, std::move(*jacobi), options.solver)
                     : std::make_unique<Solver<double, Comm>>(a, options.solver);
  } else {
    const double tolerance = options.implicit.tolerance;
    if (!(tolerance >= 0 && std::isfinite(tolerance)))
      fail("the tolerance is ", tolerance, "; give 0 or more");
    NonlinearOptions nonlinear = options.implicit.nonlinear;
    if (nonlinear.method == NonlinearMethod::automatic) nonlinear.method = NonlinearMethod::bfgs_preonly;
    nonlinear.atol = std::max(nonlinear.atol, tolerance * space().norm_of_one());
    step_ = std::make_unique<ImplicitStep<Comm>>(a, space(), dt(), options.solver.bddc, std::move(jacobi));
    nonlinear_ = std::make_unique<NonlinearSolver<double, Comm>>(*step_, std::move(nonlinear));
  }
  by_field(trial_).row(0) = cells().potential().transpose();
  history_.fill(trial_);
}

template <Communicator Comm>
Report TissueModel<Comm>::advance(Eigen::ArrayXd& v) {
  const Eigen::ArrayXd& predicted = cells().react(this->time(), dt(), !step_);
  // The parabola through the last three solutions.
  trial_ = history_[0];
  if (extrapolates_) trial_ = 3 * (trial_ - history_[1]) + history_[2];
  const Report report = step_ ? solve_nonlinear(predicted) : solve_linear(predicted);
  if (!report.converged) return report;
  v = by_field(trial_).row(0).transpose();
  if (fields_ == 2) v -= by_field(trial_).row(1).transpose().array();
  std::ranges::rotate(history_, history_.end() - 1);
  history_[0].swap(trial_);
  return report;
}

}  // namespace septum::detail
