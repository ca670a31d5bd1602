#pragma once

#include <algorithm>
#include <chrono>
#include <span>
#include <utility>
#include <vector>

#include <septum/cardiac/stimulus.hpp>
#include <septum/detail/cardiac/node_membranes.hpp>
#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/core/team.hpp>

namespace septum::detail {

/// A stimulus, and which of this rank's nodes it reaches.
class Electrode {
 public:
  /// Collective. `nodes` are those of share.mesh().
  Electrode(const Stimulus& stimulus, const MeshShare& share, std::span<const GlobalIndex> nodes,
            const NodeMembranes& membranes, const Comm& comm)
      : stimulus_(stimulus) {
    if (!stimulus.shape) check_positive(stimulus.radius, "the radius of a stimulus");
    check_positive(stimulus.duration, "the duration of a stimulus");
    if (!is_finite(stimulus.centre.sum() + stimulus.start + stimulus.current)) {
      fail("the centre, start and current of a stimulus must be finite");
    }
    const Shape shape = stimulus.shape ? stimulus.shape : Ball{stimulus.centre, stimulus.radius};
    bool reaches_scar = false;
    for (int k = 0; k < count(nodes); ++k) {
      if (!shape(share.mesh().points()[nodes[k]])) continue;
      if (membranes.is_scarred(nodes[k])) {
        reaches_scar = true;
      } else {
        reached_.push_back(k);
      }
    }
    if (on_any_rank(comm, !reached_.empty())) return;
    const std::string ball = message("of radius ", stimulus.radius, " at ", text_of(stimulus.centre));
    const std::string which = stimulus.shape ? message("at ", stimulus.start, " ms") : ball;
    if (on_any_rank(comm, reaches_scar))
      fail("the stimulus ", which, " reaches only a scar; move it to tissue that conducts");
    fail("the stimulus ", which, " reaches no node; give it in ", own_unit_of(share));
  }

  /// Adds the charge delivered between two times, so that a pulse need not begin or end with a step.
  void charge(Eigen::ArrayXd& v, double from, double to) const {
    const double on = std::min(to, stimulus_.start + stimulus_.duration) - std::max(from, stimulus_.start);
    if (on <= 0) return;
    for (const int k : reached_) v[k] += on * stimulus_.current;
  }

 private:
  Stimulus stimulus_;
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
        rest_(potential_.size()),
        threshold_(potential_.size()),
        activation_(Eigen::ArrayXd::Constant(potential_.size(), -1)),
        repolarization_(activation_) {
    for (int m = 0; m < count(membranes_); ++m) add_batches(m, membrane_of);
    potential_ = peak_ = rest_;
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
      cells.electrodes_.emplace_back(stimulus, mesh, nodes, membranes, comm);
    return cells;
  }

  /// In place of the resting potential, before the first step.
  void start_from(const Eigen::ArrayXd& v) { potential_ = peak_ = v; }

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
    for (const Electrode& electrode : electrodes_) electrode.charge(predicted_, time, time + dt);
    return predicted_;
  }

  /// I(v) with the states held.
  void current(const Eigen::ArrayXd& v, Eigen::ArrayXd& result) const {
    for_each_batch(v, result, [&](int b, const Values& own, Values& out) {
      membranes_[batches_[b].membrane].current(own, batches_[b].states, out);
    });
  }

  /// Takes the potential at the end of the step. The time of a crossing is interpolated linearly.
  void accept(const Eigen::ArrayXd& v, double time, double dt) {
    for (int k = 0; k < count(potential_); ++k) {
      const double before = std::exchange(potential_[k], v[k]);
      const auto crossing = [&](double level) { return time + dt * (level - before) / (v[k] - before); };
      if (activation_[k] < 0) {
        if (!(before < threshold_[k] && v[k] >= threshold_[k])) continue;
        activation_[k] = crossing(threshold_[k]);
        ++activated_;
      }
      if (repolarization_[k] >= 0) continue;
      peak_[k] = std::max(peak_[k], v[k]);
      if (const double level = rest_[k] + repolarized_share * (peak_[k] - rest_[k]); v[k] <= level)
        repolarization_[k] = crossing(level);
    }
  }

  [[nodiscard]] const Eigen::ArrayXd& potential() const { return potential_; }
  [[nodiscard]] const Eigen::ArrayXd& activation() const { return activation_; }
  [[nodiscard]] const Eigen::ArrayXd& repolarization() const { return repolarization_; }
  [[nodiscard]] int activated() const { return activated_; }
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

  void add_batches(int m, const std::vector<int>& membrane_of) {
    const AnyMembrane& membrane = membranes_[m];
    const int first = count(batches_);
    for (int k = 0; k < count(membrane_of); ++k) {
      if (membrane_of[k] != m) continue;
      if (count(batches_) == first || count(batches_.back().nodes) == nodes_per_batch)
        batches_.push_back({m, {}, {}});
      batches_.back().nodes.push_back(k);
      rest_[k] = membrane.resting_potential();
      threshold_[k] = membrane.activation_threshold();
    }
    const Eigen::ArrayXd resting = membrane.resting_states();
    if (!all_finite(resting) || !is_finite(membrane.resting_potential() + membrane.activation_threshold()))
      fail("a membrane's resting potential, resting states and threshold must be finite");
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
  std::vector<Electrode> electrodes_;
  Eigen::ArrayXd potential_;
  Eigen::ArrayXd predicted_;
  Eigen::ArrayXd rest_;
  Eigen::ArrayXd threshold_;
  Eigen::ArrayXd peak_;
  Eigen::ArrayXd activation_;
  Eigen::ArrayXd repolarization_;
  int activated_ = 0;
  int scarred_ = 0;
  mutable double seconds_ = 0;
};

}  // namespace septum::detail
