#pragma once

#include <algorithm>
#include <chrono>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/beats.hpp>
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

  /// Adds the charge delivered between two times.
  void charge(Eigen::ArrayXd& v, double from, double to) const {
    const double on = pulses_.time_on(from, to);
    if (on <= 0) return;
    for (const int k : reached_) v[k] += on * current_;
  }

 private:
  Pulses pulses_;
  double current_;
  std::vector<int> reached_;
};

/// The membranes at this rank's nodes: all of a tissue model that is not diffusion.
class Cells {
 public:
  /// Node k has membranes[membrane_of[k]].
  Cells(std::vector<AnyMembrane> membranes, const std::vector<int>& membrane_of, const Team& team)
      : membranes_(std::move(membranes)),
        team_(team),
        potential_(count(membrane_of)),
        places_(membrane_of.size()) {
    Eigen::ArrayXd threshold(potential_.size());
    for (int m = 0; m < count(membranes_); ++m) add_batches(m, membrane_of, threshold);
    beats_ = {potential_, threshold};
  }

  /// Collective. The cells at the ascending `nodes` of a mesh.
  static Cells on(const MeshShare& mesh, std::span<const GlobalIndex> numbers, const NodeMembranes& membranes,
                  std::span<const Stimulus> stimuli, const Team& team, const Comm& comm) {
    if (!same_on_all_ranks(comm, stimuli.size(), membranes.models().size()))
      fail("the ranks gave different numbers of stimuli or regions");
    std::vector<GlobalIndex> nodes(numbers.size());
    std::ranges::transform(numbers, nodes.begin(), [&](GlobalIndex number) { return mesh.node(number); });
    std::vector<int> membrane_of;
    membrane_of.reserve(nodes.size());
    for (const GlobalIndex node : nodes) membrane_of.push_back(membranes.of_node(node));
    Cells cells(membranes.models(), membrane_of, team);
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

  /// Advances the states, and returns v + dt I_stimulus, minus dt I(v, new states) if `explicit_current`.
  const Eigen::ArrayXd& react(double time, double dt, bool explicit_current = true) {
    predicted_.resize(potential_.size());
    for_each_batch(potential_, predicted_, [&](int b, const Values& v, Values& result) {
      const AnyMembrane& membrane = membranes_[batches_[b].membrane];
      if (explicit_current) {
        membrane.advance(v, batches_[b].states, dt, result);
        result = v - dt * result;
      } else {
        membrane.advance(v, batches_[b].states, dt);
        result = v;
      }
    });
    for (const MembraneStimulus& stimulus : stimuli_) stimulus.charge(predicted_, time, time + dt);
    return predicted_;
  }

  /// I(v) with the states held.
  void current(const Eigen::ArrayXd& v, Eigen::ArrayXd& result) const {
    for_each_batch(v, result, [&](int b, const Values& own, Values& out) {
      membranes_[batches_[b].membrane].current(own, batches_[b].states, out);
    });
  }

  /// Takes the potential at the end of the step.
  void accept(const Eigen::ArrayXd& v, double time, double dt) {
    beats_.observe(potential_, v, time, dt);
    potential_ = v;
  }

  [[nodiscard]] const Eigen::ArrayXd& potential() const { return potential_; }
  [[nodiscard]] const BeatTimes& beats() const { return beats_; }
  [[nodiscard]] BeatTimes& beats() { return beats_; }

  [[nodiscard]] const AnyMembrane& membrane_of(int k) const {
    return membranes_[batches_[places_[k].batch].membrane];
  }
  [[nodiscard]] int most_states() const { return most_states_; }
  [[nodiscard]] Eigen::ArrayXd states_of(int k) const {
    return batches_[places_[k].batch].states.row(places_[k].row);
  }
  /// Takes as many as the node has.
  void set_states(int k, std::span<const double> values) {
    Eigen::ArrayXXd& states = batches_[places_[k].batch].states;
    for (int j = 0; j < states.cols(); ++j) states(places_[k].row, j) = values[j];
  }

  [[nodiscard]] int excitable() const { return count(potential_) - scarred_; }

  /// The time spent in the membrane models so far.
  [[nodiscard]] double seconds() const { return seconds_; }

 private:
  using Values = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, nodes_per_batch, 1>;

  struct Batch {
    int membrane;
    std::vector<int> nodes;
    Eigen::ArrayXXd states;
  };

  struct Place {
    int batch;
    int row;
  };

  void add_batches(int m, const std::vector<int>& membrane_of, Eigen::ArrayXd& threshold) {
    const AnyMembrane& membrane = membranes_[m];
    const int first = count(batches_);
    for (int k = 0; k < count(membrane_of); ++k) {
      if (membrane_of[k] != m) continue;
      if (count(batches_) == first || count(batches_.back().nodes) == nodes_per_batch)
        batches_.push_back({m, {}, {}});
      places_[k] = {count(batches_) - 1, count(batches_.back().nodes)};
      batches_.back().nodes.push_back(k);
      potential_[k] = membrane.resting_potential();
      threshold[k] = membrane.activation_threshold();
    }
    const Eigen::ArrayXd resting = membrane.resting_states();
    if (!all_finite(resting) || !is_finite(membrane.resting_potential() + membrane.activation_threshold()))
      fail("a membrane's resting potential, resting states and threshold must be finite");
    if (count(batches_) > first) most_states_ = std::max(most_states_, count(resting));
    for (Batch& batch : std::span(batches_).subspan(first))
      batch.states = resting.transpose().replicate(count(batch.nodes), 1);
  }

  /// Calls work(batch, its part of `in`, its part of `out`) on the threads.
  template <class Work>
  void for_each_batch(const Eigen::ArrayXd& in, Eigen::ArrayXd& out, const Work& work) const {
    const auto start = std::chrono::steady_clock::now();
    (count(batches_) < min_batches_for_threads ? Team() : team_).for_each(count(batches_), [&](int b, int) {
      const std::vector<int>& nodes = batches_[b].nodes;
      Values v(count(nodes));
      Values result(count(nodes));
      for (int i = 0; i < count(nodes); ++i) v[i] = in[nodes[i]];
      work(b, v, result);
      for (int i = 0; i < count(nodes); ++i) out[nodes[i]] = result[i];
    });
    seconds_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  std::vector<AnyMembrane> membranes_;
  Team team_;
  std::vector<Batch> batches_;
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
