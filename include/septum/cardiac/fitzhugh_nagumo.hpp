#pragma once

#include <septum/detail/cardiac/node_batches.hpp>

namespace septum {

/// The membrane of FitzHugh and Nagumo, with v = peak u in mV above rest and one recovery variable w:
///
///     I = peak (k u (u - a) (u - 1) + w),      dw/dt = gain u - decay w.
struct FitzHughNagumo {
  double k = 5;
  double a = 0.1;
  double gain = 0.1;
  double decay = 0.025;
  double peak = 100;

  static double resting_potential() { return 0; }
  static Eigen::ArrayXd resting_states() { return Eigen::ArrayXd::Zero(1); }
  [[nodiscard]] double activation_threshold() const { return peak / 2; }

  /// Rush-Larsen, which is exact here.
  void advance(const ConstNodeValues& v, NodeStates states, double dt) const {
    states.col(0) += detail::relaxed_step(decay, dt) * (gain / peak * v - decay * states.col(0));
  }

  void current(const ConstNodeValues& v, const ConstNodeStates& states, NodeValues result) const {
    result = k * v * (v * (1 / peak) - a) * (v * (1 / peak) - 1) + peak * states.col(0);
  }

  [[nodiscard]] double front_width(double diffusivity) const {
    return detail::cubic_front_width(k, diffusivity);
  }
  [[nodiscard]] double longest_step() const { return detail::cubic_longest_step(k, a); }
};

}  // namespace septum
