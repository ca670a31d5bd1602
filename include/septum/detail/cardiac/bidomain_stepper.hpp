#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include <septum/detail/cardiac/choose_diffusion.hpp>
#include <septum/detail/cardiac/extracellular_field.hpp>
#include <septum/detail/cardiac/node_records.hpp>
#include <septum/detail/cardiac/probes.hpp>
#include <septum/detail/cardiac/step_control.hpp>
#include <septum/detail/cardiac/stepper.hpp>

namespace septum::detail {

/// The time steps of Monodomain, Bidomain and AdaptiveBidomain. In each, the cells react and predict p, and a
/// Diffusion over the time tau takes p to v.
///
/// | Step of length h | p | tau |
/// |---|---|---|
/// | First order | v - h I | h |
/// | Second order (BDF2) | (4 v - v_old) / 3 - tau I(2 v - v_old) | 2 h / 3 |
/// | Its starter | v - tau I, and the change of v is stretched from tau to h | 2 h / 3 |
///
/// The starter serves where the step before had another length or another stimulus. So one set-up does for
/// each h.
template <Communicator Comm>
class BidomainStepper final : public TissueStepper {
 public:
  /// Collective. `parts` has the subdomain of each element.
  BidomainStepper(const TissueMap& map, const std::vector<int>& parts, const NodeMembranes& membranes,
                  const BidomainOptions& options, Equations equations, const Comm& comm)
      : TissueStepper(NodalSpace(map, parts, options.threads, comm, options.lumped_mass), map.share(),
                      membranes, membrane_stimuli(options, equations), options.dt),
        equations_(equations),
        order_(options.order),
        krylov_(options.solver.krylov),
        electrodes_(options.stimuli, map, owned_nodes(), piece_of(), pieces(), comm),
        probes_(options.probes, equations == Equations::monodomain ? options.medium : 0, map, owned_nodes(),
                comm),
        records_(map.share(), owned_nodes(), comm),
        control_(options, comm),
        mean_weights_(mean_weights(map)),
        next_{cells().potential(),
              Eigen::ArrayXd::Zero(equations == Equations::bidomain ? count(owned_nodes()) : 0)},
        past_{{next_.v, team(), dt()}, {next_.u_e, team(), dt()}} {
    const DiffusionChoice<Comm> choice{map, parts, options, space(), electrodes_};
    for (int level = 0; level < control_.levels(); ++level)
      levels_.push_back(choice.make(equations, implicit_share(level) * control_.length(level)));
    if (options.scheme == Scheme::implicit)
      implicit_ = static_cast<ImplicitDiffusion<Comm>*>(levels_[0].get());
  }

  [[nodiscard]] Summary summary() const override { return levels_[0]->summary(); }

  [[nodiscard]] double convexity_bound() const override {
    if (implicit_ == nullptr) return TissueStepper::convexity_bound();
    return 1 / (implicit_share(0) * global_max_magnitude(comm(), implicit_->steepest_fall()));
  }

  [[nodiscard]] Eigen::ArrayXd potential() const override {
    if (equations_ == Equations::monodomain) fail("the monodomain model has no extracellular potential");
    if (equations_ == Equations::adaptive && !field_) field_.emplace(adaptive(0).terms(), space(), krylov_);
    return without_means(comm(), field_ ? field_->of(cells().potential()) : past_.u_e.latest(), mean_weights_,
                         piece_of(), pieces());
  }

  [[nodiscard]] Eigen::ArrayXd bidomain_zone() const override {
    if (equations_ == Equations::adaptive) return adaptive(std::max(last_level_, 0)).zone();
    return Eigen::ArrayXd::Constant(count(owned_nodes()), equations_ == Equations::bidomain ? 1 : 0);
  }

  [[nodiscard]] std::vector<ProbeReading> read_probes() const override {
    const bool reads_u_e = equations_ != Equations::monodomain && !probes_.empty();
    return probes_.read(cells(), reads_u_e ? potential() : Eigen::ArrayXd());
  }

  void save(const std::filesystem::path& path) const override {
    if (has_failed()) fail<Error>("a step has failed halfway, so the state cannot be saved");
    NodeRecords::Past past = NodeRecords::Past::Zero(count(owned_nodes()), NodeRecords::past_columns);
    for (Eigen::Index age = 0; age < std::ssize(past_.v.all()); ++age) {
      past.col(2 * age) = past_.v.all()[age];
      if (equations_ == Equations::bidomain) past.col(2 * age + 1) = past_.u_e.all()[age];
    }
    if (const LaggedMass* lagged = lagged_mass()) past.rightCols<1>() = lagged->current();
    StateFile::write(path, records_.pack(time(), cells(), past), owned_nodes(), mesh_nodes(), comm());
  }

  void resume(const std::filesystem::path& path) override {
    if (time() > 0 || has_failed()) fail("a model can resume a state only once, and before its first step");
    const SavedState state = StateFile::read(path, owned_nodes(), mesh_nodes(), comm());
    const NodeRecords::Past past = records_.unpack(state, path, cells());
    for (Eigen::Index age = std::ssize(past_.v.all()) - 1; age >= 0; --age) {
      next_.v = past.col(2 * age);
      if (equations_ == Equations::bidomain) next_.u_e = past.col(2 * age + 1);
      remember(dt());
    }
    if (LaggedMass* lagged = lagged_mass()) lagged->set_current(past.rightCols<1>());
    start_at(state.time);
  }

 private:
  /// Those that the cells get. Where there can be no electrodes, that is all, so that the cells refuse them.
  static std::vector<Stimulus> membrane_stimuli(const BidomainOptions& options, Equations equations) {
    std::vector<Stimulus> stimuli = options.stimuli;
    if (equations == Equations::bidomain && options.scheme == Scheme::imex)
      std::erase_if(stimuli, is_electrode);
    return stimuli;
  }

  /// Collective. The volume of each node, with which the mean of u_e is taken; none in a piece with a ground.
  [[nodiscard]] Eigen::ArrayXd mean_weights(const TissueMap& map) const {
    Eigen::ArrayXd weights = space().weights();
    std::vector<double> volumes;
    if (map.has_bath() && equations_ != Equations::monodomain)
      volumes = electrode_volumes({}, map, std::vector<char>(map.mesh().node_count(), 1));
    for (int k = 0; k < count(weights); ++k) {
      if (!volumes.empty()) weights[k] = volumes[map.share().node(owned_nodes()[k])];
      if (electrodes_.is_grounded(piece_of()[k])) weights[k] = 0;
    }
    return weights;
  }

  /// tau / h. Steps longer than dt are always of second order: with the first, a beat would end a step too
  /// late.
  [[nodiscard]] double implicit_share(int level) const { return order_ == 2 || level > 0 ? 2.0 / 3 : 1; }

  [[nodiscard]] const Team& team() const { return space().mass_terms().team(); }
  [[nodiscard]] LaggedMass* lagged_mass() const {
    return implicit_ != nullptr ? implicit_->lagged_mass() : nullptr;
  }
  [[nodiscard]] const AdaptiveDiffusion<Comm>& adaptive(int level) const {
    return static_cast<const AdaptiveDiffusion<Comm>&>(*levels_[level]);
  }

  [[nodiscard]] const Eigen::ArrayXd& new_potential() const override { return past_.v.latest(); }

  Outcome advance(double end) override {
    while (true) {
      const int level = control_.next_level(time(), end);
      const Report report = attempt(level);
      if (report.converged && control_.accepts(level, past_.v, next_.v)) {
        control_.observe(level, next_.v, team());
        remember(control_.length(level));
        last_level_ = level;
        return {report, StepControl::stride(level)};
      }
      if (level == 0) return {report};
      cells().undo();
      control_.shorten(level);
      can_continue_ = false;
      ++tally().rejected_steps;
      tally().iterations += report.iterations;
    }
  }

  /// Sets `next_`.
  Report attempt(int level) {
    const double h = control_.length(level);
    const double share = implicit_share(level);
    const bool second_order = share < 1;
    const bool continues = second_order && std::exchange(can_continue_, true) && level == last_level_ &&
                           control_.is_steady(time() - h, time() + h);
    const StateRule rule = continues      ? StateRule::two_step
                           : second_order ? StateRule::kept
                                          : StateRule::in_place;
    const Eigen::ArrayXd& p =
        cells().react({time(), h, implicit_ == nullptr, rule, share, &past_.v.all()[1]});
    const Report report = levels_[level]->solve({p, cells(), past_, time(), h}, next_, tally());
    const Eigen::ArrayXd& v = cells().potential();
    if (level > 0) damp_toward(continues ? (2 * v - past_.v.all()[1]).eval() : v, share * h);
    if (second_order && !continues) next_.v = v + (next_.v - v) / share;
    return report;
  }

  /// An explicit current is unstable once tau dI/dv exceeds about 1, as in a long step on the plateau of a
  /// cubic membrane. This makes it linearly implicit about the potential that the cells have seen, with the
  /// matrix of the step factorized as (1 + tau K) (1 + tau dI/dv). The change is of third order.
  void damp_toward(const Eigen::ArrayXd& seen, double tau) {
    Eigen::ArrayXd slope(seen.size());
    cells().differentiate(seen, slope);
    next_.v = seen + (next_.v - seen) / (1 + tau * slope.max(0));
  }

  void remember(double length) {
    past_.v.push(next_.v, length);
    past_.u_e.push(next_.u_e, length);
  }

  Equations equations_;
  int order_;
  KrylovOptions krylov_;
  Electrodes electrodes_;
  Probes probes_;
  NodeRecords records_;
  StepControl control_;
  Eigen::ArrayXd mean_weights_;
  Diffusion::Result next_;
  TissuePotentials<RecentSolutions<>> past_;
  /// One for each length of step.
  std::vector<std::unique_ptr<Diffusion>> levels_;
  ImplicitDiffusion<Comm>* implicit_ = nullptr;
  int last_level_ = -1;
  /// Whether the cells still have the states before the last step.
  bool can_continue_ = false;
  mutable std::optional<ExtracellularField<Comm>> field_;
};

}  // namespace septum::detail
