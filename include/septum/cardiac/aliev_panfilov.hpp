#pragma once

#include <septum/detail/cardiac/node_batches.hpp>

namespace septum {

/// The membrane of Aliev and Panfilov, with v = rest + amplitude u in mV and one recovery variable w. In its
/// own unit of time:
///
///     du/dt = -k u (u - a) (u - 1) - u w,      dw/dt = (epsilon + mu1 w / (mu2 + u)) (-w - k u (u - a - 1)).
struct AlievPanfilov {
  double k = 8;
  double a = 0.15;
  double epsilon = 0.002;
  double mu1 = 0.2;
  double mu2 = 0.3;
  double rest = -80;
  double amplitude = 100;
  /// In ms.
  double time_unit = 12.9;

  [[nodiscard]] double resting_potential() const { return rest; }
  static Eigen::ArrayXd resting_states() { return Eigen::ArrayXd::Zero(1); }
  [[nodiscard]] double activation_threshold() const { return rest + amplitude / 2; }

  /// Rush-Larsen. The rate has a pole below rest and turns negative with w, so it sees neither.
  void advance(const ConstNodeValues& v, NodeStates states, double dt) const {
    using namespace detail::lanes;
    detail::for_each_register<1>(v, states, nullptr, [&](Lanes potential, auto& w) {
      const Lanes u = (potential - rest) * (1 / amplitude);
      detail::relax(w[0], -k * u * (u - a - 1), epsilon + mu1 * max(w[0], 0) / (mu2 + max(u, 0)),
                    dt / time_unit);
      return potential;
    });
  }

  void current(const ConstNodeValues& v, const ConstNodeStates& states, NodeValues result) const {
    result = (v - rest) * (1 / amplitude);
    result = amplitude / time_unit * result * (k * (result - a) * (result - 1) + states.col(0));
  }

  [[nodiscard]] double front_width(double diffusivity) const {
    return detail::cubic_front_width(k / time_unit, diffusivity);
  }
  [[nodiscard]] double longest_step() const { return detail::cubic_longest_step(k / time_unit, a); }
};

}  // namespace septum
