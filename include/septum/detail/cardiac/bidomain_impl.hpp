#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include <septum/cardiac/bidomain.hpp>
#include <septum/detail/cardiac/electrodes.hpp>
#include <septum/detail/cardiac/implicit_step.hpp>
#include <septum/detail/cardiac/lagged_mass.hpp>
#include <septum/detail/cardiac/node_records.hpp>
#include <septum/detail/cardiac/probes.hpp>
#include <septum/detail/cardiac/stepper.hpp>
#include <septum/detail/decomposition/fixed_unknowns.hpp>

namespace septum::detail {

inline DecompositionOptions decomposition(const BidomainOptions& options, int fields) {
  return {.block_size = fields, .subdomains = options.subdomains, .threads = options.threads};
}

/// Those that the cells get. Where there can be no electrodes, that is all, so that the cells refuse them.
inline std::vector<Stimulus> membrane_stimuli(const BidomainOptions& options, int fields) {
  std::vector<Stimulus> stimuli = options.stimuli;
  if (fields == 2 && options.scheme == Scheme::imex) std::erase_if(stimuli, is_electrode);
  return stimuli;
}

/// The monodomain or bidomain equations, with one field or two, by either scheme.
template <Communicator Comm>
class BidomainStepper final : public TissueStepper {
 public:
  /// Collective. `parts` has the subdomain of each element.
  BidomainStepper(const TissueMap& map, const std::vector<int>& parts, const NodeMembranes& membranes,
                  const BidomainOptions& options, int fields, const Comm& comm)
      : TissueStepper(NodalSpace(map, parts, options.threads, comm, options.lumped_mass), map.share(),
                      membranes, membrane_stimuli(options, fields), options.dt),
        fields_(fields),
        krylov_(options.solver.krylov),
        extrapolates_(options.scheme == Scheme::imex || options.implicit.extrapolate),
        load_(space().mass().owned_size()),
        electrodes_(options.stimuli, map, owned_nodes(), piece_of(), pieces(), comm),
        probes_(options.probes, fields == 1 ? options.medium : 0, map, owned_nodes(), comm),
        records_(map.share(), owned_nodes(), comm) {
    const bool lumped = options.lumped_mass || options.scheme == Scheme::implicit;
    const auto a = make_matrix(map, parts, TissueElements(map, options.dt, fields, lumped), options);
    layout_ = {a.owned_indices(), fields, Team(a.threads())};
    load_ = space().weights();
    layout_.spread_across(load_, dt(), rhs_);
    norm_of_one_ = space().norm(load_);
    const Eigen::ArrayXd mass =
        lumped ? space().weights() : Jacobi::diagonal_of(Access::internals(space().mass()).system().matrix());
    auto jacobi = options.always_bddc || fields == 2
                      ? std::nullopt
                      : Jacobi::if_enough(Access::internals(a).system(), mass, dt());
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
    trial_ = layout_.unknowns(cells().potential(), Eigen::ArrayXd::Zero(load_.size()));
    history_.start_from(trial_);
  }

  [[nodiscard]] Summary summary() const override { return step_ ? step_->summary() : solver_->summary(); }

  [[nodiscard]] double convexity_bound() const override {
    return 1 / global_max_magnitude(comm(), steepest_fall_);
  }

  [[nodiscard]] Eigen::ArrayXd potential() const override {
    if (fields_ == 1) fail("the monodomain model has no extracellular potential");
    Eigen::ArrayXd weights = space().weights();
    for (int k = 0; k < count(weights); ++k) {
      if (electrodes_.is_grounded(piece_of()[k])) weights[k] = 0;
    }
    return without_means(comm(), layout_.extracellular(history_.latest()), weights, piece_of(), pieces());
  }

  [[nodiscard]] std::vector<ProbeReading> read_probes() const override {
    return probes_.read(cells(), fields_ == 2 && !probes_.empty() ? potential() : Eigen::ArrayXd());
  }

  void save(const std::filesystem::path& path) const override {
    if (has_failed()) fail<Error>("a step has failed halfway, so the state cannot be saved");
    NodeRecords::Past past = NodeRecords::Past::Zero(load_.size(), NodeRecords::past_columns);
    for (int age = 0; const Eigen::VectorXd& x : history_.all()) {
      Eigen::ArrayXd v = cells().potential();
      layout_.read_transmembrane(x, v);
      past.col(age++) = v;
      past.col(age++) = layout_.extracellular(x);
    }
    if (lagged_mass_) past.rightCols<1>() = lagged_mass_->current();
    StateFile::write(path, records_.pack(time(), cells(), past), owned_nodes(), mesh_nodes(), comm());
  }

  void resume(const std::filesystem::path& path) override {
    if (time() > 0 || has_failed()) fail("a model can resume a state only once, and before its first step");
    const SavedState state = StateFile::read(path, owned_nodes(), mesh_nodes(), comm());
    const NodeRecords::Past past = records_.unpack(state, path, cells());
    for (int age = count(history_.all()) - 1; age >= 0; --age) {
      trial_ = layout_.unknowns(past.col(2 * age), past.col(2 * age + 1));
      history_.push(trial_);
    }
    if (lagged_mass_) lagged_mass_->set_current(past.rightCols<1>());
    start_at(state.time);
  }

 private:
  using Operator = SubassembledOperator<double, Comm>;

  /// Collective. With a bath, a node has one unknown or two, so the fields are declared one by one.
  Operator make_matrix(const TissueMap& map, const std::vector<int>& parts, const TissueElements& elements,
                       const BidomainOptions& options) {
    const bool has_bath = fields_ == 2 && map.has_bath();
    if (has_bath && options.scheme != Scheme::imex) fail("a bath needs the IMEX scheme");
    const Team team(space().mass().threads());
    auto subdomains = step_subdomains(map.share(), parts, elements, decomposition(options, fields_), comm());
    if (has_bath)
      team.for_each(count(subdomains), [&](int k, int) { drop_bathed_cells(map, subdomains[k]); });
    if (electrodes_.has_ground()) held_.emplace(electrodes_.held_unknowns(), subdomains, team);
    Operator a(std::move(subdomains), {has_bath ? 1 : fields_, options.threads}, comm());
    if (has_bath) {
      std::vector<int> fields;
      for (const GlobalIndex index : a.owned_indices()) fields.push_back(static_cast<int>(index % 2));
      a.set_fields(fields);
    }
    if (held_) {
      held_->locate(Access::internals(a));
      held_matrix_ = a;
    }
    return a;
  }

  Report advance(Eigen::ArrayXd& v) override {
    const Eigen::ArrayXd& predicted = cells().react(time(), dt(), !step_);
    history_.guess(trial_, extrapolates_);
    const Report report = step_ ? solve_nonlinear(predicted) : solve_linear(predicted);
    if (!report.converged) return report;
    if (v.size() == 0) v = cells().potential();
    layout_.read_transmembrane(trial_, v);
    if (lagged_mass_) lagged_mass_->accept(cells(), predicted, v, dt());
    history_.push(trial_);
    return report;
  }

  /// Solves for `trial_` with the right-hand side (M predicted, -M predicted) / dt. That sums to zero node by
  /// node, and so lies in the range of the matrix whatever the rounding. The electrodes add to it.
  Report solve_linear(const Eigen::ArrayXd& predicted) {
    space().mass().apply(predicted, load_);
    layout_.spread_across(load_, dt(), rhs_);
    electrodes_.inject(layout_, time(), dt(), rhs_);
    if (held_) {
      electrodes_.hold(layout_, time(), dt(), trial_);
      held_->lift(Access::internals(*held_matrix_), const_view(trial_), view(rhs_));
    }
    const double millivolts =
        dt() * std::sqrt(global_sum(comm(), rhs_.squaredNorm()) / fields_) / norm_of_one_;
    if (!is_finite(millivolts)) return {.status = Status::not_finite};
    if (millivolts <= krylov_.rtol * min_reference_potential) {
      trial_.setZero();
      return nothing_to_solve;
    }
    KrylovOptions krylov = krylov_;
    krylov.rtol /= std::min(1.0, millivolts / min_reference_potential);
    const Report report = solver_->solve(rhs_, trial_, krylov);
    if (held_) electrodes_.hold(layout_, time(), dt(), trial_);
    return report;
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
  Electrodes electrodes_;
  Probes probes_;
  NodeRecords records_;
  Potentials layout_;
  std::optional<FixedUnknowns<double>> held_;
  std::optional<Operator> held_matrix_;
  /// |M 1| over the nodes that have cells.
  double norm_of_one_ = 0;
  Eigen::VectorXd rhs_;
  Eigen::VectorXd trial_;
  RecentSolutions history_;
};

inline void check_same_scheme(const BidomainOptions& options, const Comm& comm) {
  if (!same_on_all_ranks(comm, options.scheme, options.lumped_mass, options.always_bddc,
                         options.implicit.extrapolate))
    fail("the ranks chose different schemes");
  if (!same_on_all_ranks(comm, options.stimuli.size(), std::ranges::count_if(options.stimuli, is_electrode)))
    fail("the ranks gave different numbers of stimuli or regions");
  collectively(comm, [&] { check_positive(options.medium, "the conductivity of the medium"); });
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
