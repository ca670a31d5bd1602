#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <septum/cardiac/membrane.hpp>
#include <septum/cardiac/stimulus.hpp>
#include <septum/core/team.hpp>

namespace septum::detail {

/// The membranes at this rank's nodes: all of a tissue model that is not diffusion.
template <MembraneModel Membrane>
class Cells {
 public:
  Cells(const Membrane& membrane, int nodes, const Team& team)
      : membrane_(membrane),
        team_(team),
        potential_(Eigen::ArrayXd::Constant(nodes, membrane.resting_potential())),
        predicted_(nodes),
        states_(Eigen::ArrayXd(membrane.resting_states()).transpose().replicate(nodes, 1)),
        activation_(Eigen::ArrayXd::Constant(nodes, -1)) {}

  void attach(Electrode electrode) { electrodes_.push_back(std::move(electrode)); }

  /// Advances the states, and returns v + dt (I_stimulus - I(v, new states)).
  const Eigen::ArrayXd& react(double time, double dt) {
    team_.for_chunks(count(potential_), [&](int first, int last) {
      const ConstNodeValues v = potential_.segment(first, last - first);
      NodeStates states = states_.middleRows(first, last - first);
      NodeValues result = predicted_.segment(first, last - first);
      membrane_.advance(v, states, dt);
      membrane_.current(v, states, result);
      result = v - dt * result;
    });
    for (const Electrode& electrode : electrodes_) electrode.charge(predicted_, time, time + dt);
    return predicted_;
  }

  /// Takes the potential at the end of the step. A crossing of the threshold is placed linearly within it.
  template <std::invocable<int> Potential>
  void accept(const Potential& potential_at, double time, double dt) {
    const double threshold = membrane_.activation_threshold();
    for (int k = 0; k < count(potential_); ++k) {
      const double after = potential_at(k);
      const double before = std::exchange(potential_[k], after);
      if (activation_[k] < 0 && before < threshold && after >= threshold) {
        activation_[k] = time + dt * (threshold - before) / (after - before);
        ++activated_;
      }
    }
  }

  [[nodiscard]] const Eigen::ArrayXd& potential() const { return potential_; }
  [[nodiscard]] const Eigen::ArrayXd& activation() const { return activation_; }
  [[nodiscard]] int activated() const { return activated_; }

 private:
  Membrane membrane_;
  Team team_;
  std::vector<Electrode> electrodes_;
  Eigen::ArrayXd potential_;
  Eigen::ArrayXd predicted_;
  Eigen::ArrayXXd states_;
  Eigen::ArrayXd activation_;
  int activated_ = 0;
};

}  // namespace septum::detail
