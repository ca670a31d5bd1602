#pragma once

#include <algorithm>
#include <chrono>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/beats.hpp>
#include <septum/detail/cardiac/cell_batch.hpp>
#include <septum/detail/cardiac/node_membranes.hpp>
#include <septum/detail/cardiac/stimulus_site.hpp>
#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/core/team.hpp>

namespace septum::detail {

/// A current across the membrane, and which of this rank's nodes it reaches.
class MembraneStimulus {
 public:
  /// Collective. `nodes` are those of share.mesh().
  MembraneStimulus(const Stimulus& stimulus, const MeshShare& share, std::span<const GlobalIndex> nodes,
                   const NodeMembranes& membranes, const Comm& comm)
      : pulses_(stimulus), current_(stimulus.current) {
    if (stimulus.kind != StimulusKind::transmembrane)
      fail(name_of(stimulus), " is not across the membrane, and so needs Bidomain with the IMEX scheme");
    if (stimulus.is_total)
      fail(name_of(stimulus), " is across the membrane, and so cannot be a total current");
    const std::vector<char> reached = reached_nodes(stimulus, share);
    for (int k = 0; k < count(nodes); ++k) {
      if (reached[nodes[k]] != 0 && !membranes.is_scarred(nodes[k])) reached_.push_back(k);
    }
    if (!on_any_rank(comm, !reached_.empty()))
      fail(name_of(stimulus), " reaches only a scar or a bath; move it to tissue that conducts");
  }

  /// Adds `share` of the charge delivered between two times.
  void charge(Eigen::ArrayXd& v, double from, double to, double share) const {
    const double on = share * pulses_.time_on(from, to);
    if (on <= 0) return;
    for (const int k : reached_) v[k] += on * current_;
  }

 private:
  Pulses pulses_;
  double current_;
  std::vector<int> reached_;
};

/// A step of the membranes from `time` to time + dt, and the potential p that it predicts if no current flows
/// between the cells: p = v + share dt (I_stimulus - I).
struct Reaction {
  double time;
  double dt;
  /// Otherwise p leaves out I.
  bool explicit_current = true;
  StateRule rule = StateRule::in_place;
  double share = 1;
  /// The v of one step ago, for StateRule::two_step. The membranes then see 2 v - earlier, and p has
  /// (4 v - earlier) / 3 in place of v, as in BDF2.
  const Eigen::ArrayXd* earlier = nullptr;
};

/// The membranes at this rank's nodes: all of a tissue model that is not diffusion.
class Cells {
 public:
  /// Node k has membranes[membrane_of[k]]. The batches follow `order`, which is best if it keeps neighbours
  /// together.
  Cells(const std::vector<AnyMembrane>& membranes, const std::vector<int>& membrane_of, const Team& team,
        std::vector<int> order = {})
      : team_(team), potential_(count(membrane_of)), places_(membrane_of.size()) {
    if (order.empty()) order = sequence(count(membrane_of));
    Eigen::ArrayXd threshold(potential_.size());
    for (int m = 0; m < count(membranes); ++m) {
      std::vector<int> nodes = order;
      std::erase_if(nodes, [&](int k) { return membrane_of[k] != m; });
      add_batches(membranes[m], nodes, threshold);
    }
    beats_ = {potential_, threshold};
  }

  /// Collective. The cells at the ascending `nodes` of a mesh.
  static Cells on(const MeshShare& mesh, std::span<const GlobalIndex> numbers, const NodeMembranes& membranes,
                  std::span<const Stimulus> stimuli, const Team& team, const Comm& comm,
                  std::vector<int> order = {}) {
    if (!same_on_all_ranks(comm, stimuli.size(), membranes.models().size()))
      fail("the ranks gave different numbers of stimuli or regions");
    std::vector<GlobalIndex> nodes(numbers.size());
    std::ranges::transform(numbers, nodes.begin(), [&](GlobalIndex number) { return mesh.node(number); });
    std::vector<int> membrane_of;
    membrane_of.reserve(nodes.size());
    for (const GlobalIndex node : nodes) membrane_of.push_back(membranes.of_node(node));
    Cells cells(membranes.models(), membrane_of, team, std::move(order));
    cells.scarred_ = static_cast<int>(
        std::ranges::count_if(nodes, [&](GlobalIndex node) { return membranes.is_scarred(node); }));
    for (const Stimulus& stimulus : stimuli)
      cells.stimuli_.emplace_back(stimulus, mesh, nodes, membranes, comm);
    return cells;
  }

  /// In place of the resting potential, before the first step.
  void start_from(const Eigen::ArrayXd& v) {
    potential_ = v;
    beats_.start_from(v);
  }

  /// Advances the states, and returns p.
  const Eigen::ArrayXd& react(const Reaction& step) {
    predicted_.resize(potential_.size());
    for_each_batch([&](int b) {
      CellBatch& batch = batches_[b];
      Values v = batch.read(potential_);
      Values seen = v;
      if (step.rule == StateRule::two_step) {
        const Values rise = v - batch.read(*step.earlier);
        seen += rise;
        v += rise * (1.0 / 3);
      }
      const Values current = batch.advance(seen, step.dt, step.rule, step.explicit_current);
      batch.write(v - step.share * step.dt * current, predicted_);
    });
    for (const MembraneStimulus& stimulus : stimuli_)
      stimulus.charge(predicted_, step.time, step.time + step.dt, step.share);
    return predicted_;
  }

  /// Takes back a reaction that was not StateRule::in_place.
  void undo() {
    for (CellBatch& batch : batches_) batch.undo();
  }

  /// I(v) with the states held.
  void current(const Eigen::ArrayXd& v, Eigen::ArrayXd& result) const {
    for_each_batch([&](int b) { batches_[b].write(batches_[b].current(batches_[b].read(v)), result); });
  }

  /// dI/dv with the states held. It is a central difference, so that a membrane model need not give it.
  void differentiate(const Eigen::ArrayXd& v, Eigen::ArrayXd& result) const {
    constexpr double h = slope_difference_step;
    for_each_batch([&](int b) {
      const CellBatch& batch = batches_[b];
      const Values own = batch.read(v);
      batch.write((batch.current(own + h) - batch.current(own - h)) / (2 * h), result);
    });
  }

  /// Takes the potential at the end of the step.
  void accept(const Eigen::ArrayXd& v, double time, double dt) {
    beats_.observe(potential_, v, time, dt, team_);
    team_.for_chunks(count(v), [&](int first, int last) {
      potential_.segment(first, last - first) = v.segment(first, last - first);
    });
  }

  [[nodiscard]] const Eigen::ArrayXd& potential() const { return potential_; }
  [[nodiscard]] const BeatTimes& beats() const { return beats_; }
  [[nodiscard]] BeatTimes& beats() { return beats_; }

  [[nodiscard]] const AnyMembrane& membrane_of(int k) const { return batches_[places_[k].batch].membrane(); }
  [[nodiscard]] int most_states() const { return most_states_; }
  [[nodiscard]] Eigen::ArrayXd states_of(int k) const {
    return batches_[places_[k].batch].states_of(places_[k].row);
  }
  /// Takes as many as the node has.
  void set_states(int k, std::span<const double> values) {
    batches_[places_[k].batch].set_states(places_[k].row, values);
  }

  [[nodiscard]] int excitable() const { return count(potential_) - scarred_; }

  /// The time spent in the membrane models so far.
  [[nodiscard]] double seconds() const { return seconds_; }

 private:
  using Values = CellBatch::Values;

  struct Place {
    int batch;
    int row;
  };

  void add_batches(const AnyMembrane& membrane, std::span<const int> nodes, Eigen::ArrayXd& threshold) {
    const Eigen::ArrayXd resting = membrane.resting_states();
    if (!all_finite(resting) || !is_finite(membrane.resting_potential() + membrane.activation_threshold()))
      fail("a membrane's resting potential, resting states and threshold must be finite");
    if (!nodes.empty()) most_states_ = std::max(most_states_, count(resting));
    for (int i = 0; i < count(nodes); ++i) {
      if (i % nodes_per_batch == 0)
        batches_.emplace_back(membrane, nodes.subspan(i, std::min(nodes_per_batch, count(nodes) - i)),
                              resting);
      places_[nodes[i]] = {count(batches_) - 1, i % nodes_per_batch};
      potential_[nodes[i]] = membrane.resting_potential();
      threshold[nodes[i]] = membrane.activation_threshold();
    }
  }

  void for_each_batch(FunctionRef<int> work) const {
    const auto start = std::chrono::steady_clock::now();
    (count(batches_) < min_batches_for_threads ? Team() : team_).for_each(count(batches_), [&](int b, int) {
      work(b);
    });
    seconds_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  Team team_;
  std::vector<CellBatch> batches_;
  std::vector<MembraneStimulus> stimuli_;
  Eigen::ArrayXd potential_;
  Eigen::ArrayXd predicted_;
  std::vector<Place> places_;
  BeatTimes beats_;
  int most_states_ = 0;
  int scarred_ = 0;
  mutable double seconds_ = 0;
};

}  // namespace septum::detail
