#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include <septum/cardiac/bidomain.hpp>
#include <septum/detail/cardiac/implicit_step.hpp>
#include <septum/detail/cardiac/lagged_mass.hpp>
#include <septum/detail/cardiac/stepper.hpp>

namespace septum::detail {

inline DecompositionOptions decomposition(const BidomainOptions& options, int fields) {
  return {.block_size = fields, .subdomains = options.subdomains, .threads = options.threads};
}

/// The monodomain or bidomain equations, with one field or two, by either scheme.
template <Communicator Comm>
class BidomainStepper final : public TissueStepper {
 public:
  /// Collective. `parts` has the subdomain of each element.
  BidomainStepper(const TissueMap& map, const std::vector<int>& parts, const NodeMembranes& membranes,
                  const BidomainOptions& options, int fields, const Comm& comm)
      : TissueStepper(NodalSpace(map, parts, options.threads, comm, options.lumped_mass), map.share(),
                      membranes, options.stimuli, options.dt),
        fields_(fields),
        krylov_(options.solver.krylov),
        extrapolates_(options.scheme == Scheme::imex || options.implicit.extrapolate),
        load_(space().mass().owned_size()),
        trial_(Eigen::VectorXd::Zero(fields * load_.size())) {
    const bool lumped = options.lumped_mass || options.scheme == Scheme::implicit;
    const auto a = step_matrix(map.share(), parts, TissueElements(map, options.dt, fields, lumped),
                               decomposition(options, fields), comm);
    const Eigen::ArrayXd mass =
        lumped ? space().weights() : Jacobi::diagonal_of(Access::internals(space().mass()).system().matrix());
    auto jacobi =
        options.always_bddc ? std::nullopt : Jacobi::if_enough(Access::internals(a).system(), mass, dt());
    if (options.scheme == Scheme::imex) {
      solver_ = jacobi ? std::make_unique<Solver<double, Comm>>(a, std::move(*jacobi), options.solver)
                       : std::make_unique<Solver<double, Comm>>(a, options.solver);
    } else {
      const double tolerance = options.implicit.tolerance;
      if (!(tolerance >= 0 && is_finite(tolerance))) fail("the tolerance is ", tolerance, "; give 0 or more");
      NonlinearOptions nonlinear = options.implicit.nonlinear;
      if (nonlinear.method == NonlinearMethod::automatic) nonlinear.method = NonlinearMethod::bfgs_preonly;
      nonlinear.atol = std::max(nonlinear.atol, tolerance * space().norm_of_one());
      step_ = std::make_unique<ImplicitStep<Comm>>(a, space(), dt(), options.solver.bddc, std::move(jacobi));
      nonlinear_ = std::make_unique<NonlinearSolver<double, Comm>>(*step_, std::move(nonlinear));
      if (!options.lumped_mass) lagged_mass_.emplace(load_.size());
    }
    by_field(trial_).row(0) = cells().potential().transpose();
    history_.start_from(trial_);
  }

  [[nodiscard]] Summary summary() const override { return step_ ? step_->summary() : solver_->summary(); }

  [[nodiscard]] double convexity_bound() const override {
    return 1 / global_max_magnitude(comm(), steepest_fall_);
  }

  [[nodiscard]] Eigen::ArrayXd potential() const override {
    if (fields_ == 1) fail("the monodomain model has no extracellular potential");
    return extracellular_part(history_.latest());
  }

 private:
  /// The unknowns with a row for each field.
  [[nodiscard]] Eigen::Map<Eigen::MatrixXd> by_field(Eigen::VectorXd& x) const {
    return {x.data(), fields_, x.size() / fields_};
  }

  Report advance(Eigen::ArrayXd& v) override {
    const Eigen::ArrayXd& predicted = cells().react(time(), dt(), !step_);
    history_.guess(trial_, extrapolates_);
    const Report report = step_ ? solve_nonlinear(predicted) : solve_linear(predicted);
    if (!report.converged) return report;
    v = by_field(trial_).row(0).transpose();
    if (fields_ == 2) v -= by_field(trial_).row(1).transpose().array();
    if (lagged_mass_) lagged_mass_->accept(cells(), predicted, v, dt());
    history_.push(trial_);
    return report;
  }

  /// Solves for `trial_` with the right-hand side (M predicted, -M predicted) / dt. That sums to zero node by
  /// node, and so lies in the range of the matrix whatever the rounding.
  Report solve_linear(const Eigen::ArrayXd& predicted) {
    space().mass().apply(predicted, load_);
    const double millivolts = space().norm(load_) / space().norm_of_one();
    if (!is_finite(millivolts)) return {.status = Status::not_finite};
    if (millivolts <= krylov_.rtol * min_reference_potential) {
      trial_.setZero();
      return nothing_to_solve;
    }
    KrylovOptions krylov = krylov_;
    krylov.rtol /= std::min(1.0, millivolts / min_reference_potential);
    rhs_.resize(trial_.size());
    by_field(rhs_).row(0) = load_.transpose() / dt();
    if (fields_ == 2) by_field(rhs_).row(1) = -by_field(rhs_).row(0);
    return solver_->solve(rhs_, trial_, krylov);
  }

  Report solve_nonlinear(const Eigen::ArrayXd& stimulated) {
    step_->begin(cells(), lagged_mass_ ? lagged_mass_->corrected(space(), stimulated, dt()) : stimulated);
    const NonlinearReport report = nonlinear_->solve(trial_);
    if (const GlobalIndex steps = counts().steps;
        steps < convexity_startup_steps || steps % convexity_sampling_interval == 0 || !report.converged)
      steepest_fall_ = std::max(steepest_fall_, step_->steepest_fall(view(trial_), steps));
    count_nonlinear(report.iterations, report.preconditioners);
    return {report.converged, report.status, report.linear_iterations, report.relative_residual};
  }

  int fields_;
  KrylovOptions krylov_;
  bool extrapolates_;
  std::unique_ptr<Solver<double, Comm>> solver_;  // for IMEX; the next three are for the implicit scheme
  std::unique_ptr<ImplicitStep<Comm>> step_;
  std::unique_ptr<NonlinearSolver<double, Comm>> nonlinear_;
  std::optional<LaggedMass> lagged_mass_;
  double steepest_fall_ = 0;
  Eigen::ArrayXd load_;
  Eigen::VectorXd rhs_;
  Eigen::VectorXd trial_;
  RecentSolutions history_;
};

inline void check_same_scheme(const BidomainOptions& options, const Comm& comm) {
  if (!same_on_all_ranks(comm, options.scheme, options.lumped_mass, options.always_bddc,
                         options.implicit.extrapolate))
    fail("the ranks chose different schemes");
}

template <Communicator Comm>
std::unique_ptr<AbstractModel> make_tissue_model(const MeshPart& part, const AnyMembrane& membrane,
                                                 const BidomainOptions& options, int fields,
                                                 const Comm& comm) {
  check_same_scheme(options, comm);
  const TissueMap map(MeshShare(part, comm), options.tissue, options.regions);
  const NodeMembranes membranes(map, membrane);
  DecompositionOptions own = decomposition(options, fields);
  own.threads = checked_team(own, comm).size();
  if (own.subdomains > 0) {
    const auto [first, last] = rank_share(comm, own.subdomains);
    own.subdomains = std::max(static_cast<int>(last - first), 1);
  }
  std::vector<int> parts;
  collectively(comm, [&] {
    if (part.mesh.element_count() > 0) parts = partition_elements(part.mesh.connectivity(), own);
  });
  return std::make_unique<BidomainStepper<Comm>>(map, parts, membranes, options, fields, comm);
}

template <Communicator Comm>
std::unique_ptr<AbstractModel> make_tissue_model(const Mesh& mesh, const AnyMembrane& membrane,
                                                 const BidomainOptions& options, int fields,
                                                 const Comm& comm) {
  check_same_scheme(options, comm);
  std::optional<TissueMap> map;
  std::optional<NodeMembranes> membranes;
  std::vector<int> parts;
  collectively(comm, [&] {
    map.emplace(mesh, options.tissue, options.regions);
    membranes.emplace(*map, membrane);
    parts = partition_elements(mesh.connectivity(), decomposition(options, fields));
  });
  return std::make_unique<BidomainStepper<Comm>>(*map, parts, *membranes, options, fields, comm);
}

}  // namespace septum::detail
