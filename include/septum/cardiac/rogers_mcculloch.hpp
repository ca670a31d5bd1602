#pragma once

#include <septum/detail/cardiac/node_batches.hpp>

namespace septum {

/// The membrane of Rogers and McCulloch, with v in mV above rest and one recovery variable w:
///
///     I = g v (1 - v / threshold) (1 - v / peak) + eta1 v w,      dw/dt = eta2 (v / peak - eta3 w).
struct RogersMcCulloch {
  double g = 1.5;
  double threshold = 13;
  double peak = 100;
  double eta1 = 4.4;
  double eta2 = 0.012;
  double eta3 = 1;

  static double resting_potential() { return 0; }
  static Eigen::ArrayXd resting_states() { return Eigen::ArrayXd::Zero(1); }
  [[nodiscard]] double activation_threshold() const { return peak / 2; }

  /// Rush-Larsen, which is exact here.
  void advance(const ConstNodeValues& v, NodeStates states, double dt) const {
    states.col(0) += detail::relaxed_step(eta2 * eta3, dt) * eta2 * (v * (1 / peak) - eta3 * states.col(0));
  }

  void current(const ConstNodeValues& v, const ConstNodeStates& states, NodeValues result) const {
    result = v * (g * (1 - v / threshold) * (1 - v / peak) + eta1 * states.col(0));
  }

  [[nodiscard]] double front_width(double diffusivity) const {
    return detail::cubic_front_width(g * peak / threshold, diffusivity);
  }
  [[nodiscard]] double longest_step() const {
    return detail::cubic_longest_step(g * peak / threshold, threshold / peak);
  }
};

}  // namespace septum
