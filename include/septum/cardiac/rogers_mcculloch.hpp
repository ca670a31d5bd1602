#pragma once

#include <cmath>

#include <septum/cardiac/membrane.hpp>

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

  /// Backward Euler.
  void advance(const ConstNodeValues& v, NodeStates states, double dt) const {
    states.col(0) = (states.col(0) + dt * eta2 / peak * v) / (1 + dt * eta2 * eta3);
  }

  void current(const ConstNodeValues& v, const ConstNodeStates& states, NodeValues result) const {
    result = v * (g * (1 - v / threshold) * (1 - v / peak) + eta1 * states.col(0));
  }

  /// The distance in cm over which v rises from 10% to 90%, for a diffusivity D in cm^2/ms. Without recovery
  /// the front is peak / (1 + exp(x / delta)), with delta^2 = 2 D threshold / (g peak).
  [[nodiscard]] double front_width(double diffusivity) const {
    return 2 * std::log(9.0) * std::sqrt(2 * diffusivity * threshold / (g * peak));
  }

  /// The step in ms beyond which an explicit current makes the plateau unstable: 2 / I'(peak).
  [[nodiscard]] double longest_step() const { return 2 / (g * (peak / threshold - 1)); }
};

}  // namespace septum
