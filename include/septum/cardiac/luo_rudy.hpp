#pragma once

#include <algorithm>
#include <cmath>

#include <septum/cardiac/membrane.hpp>

namespace septum {

/// The guinea-pig ventricular membrane of Luo and Rudy (1991, phase I), with v in mV. Conductances are in
/// mS/uF and concentrations in mM.
struct LuoRudy {
  /// The columns of the states: six gates and the calcium inside.
  enum State { m, h, j, d, f, x, calcium };

  double g_sodium = 23;
  double g_slow_inward = 0.09;
  double potassium_outside = 5.4;

  static double resting_potential() { return -83.853; }
  static Eigen::ArrayXd resting_states() {
    return (Eigen::ArrayXd(7) << 0.00187018, 0.9804713, 0.98767124, 0.00316354, 0.99427859, 0.16647703,
            0.0002)
        .finished();
  }
  static double activation_threshold() { return -20; }

  /// Rush-Larsen: each state relaxes exponentially at the rates of the step's start.
  void advance(const ConstNodeValues& potentials, NodeStates states, double dt) const {
    using std::exp;
    for (Eigen::Index node = 0; node < potentials.size(); ++node) {
      const double v = potentials[node];
      auto s = states.row(node);
      const auto relax = [&](State state, double gain, double rate) {
        s[state] += (gain / rate - s[state]) * (1 - exp(-rate * dt));
      };
      const auto gate = [&](State state, double alpha, double beta) { relax(state, alpha, alpha + beta); };

      // An outward current removes calcium in proportion to what there is, so that none turns negative.
      const double influx = -1e-4 * slow_inward(v, s[d] * s[f], s[calcium]);
      relax(calcium, 0.07 * 1e-4 + std::max(influx, 0.0), 0.07 + std::max(-influx, 0.0) / s[calcium]);
      gate(m, 3.2 / exp_slope(-0.1 * (v + 47.13)), 0.08 * exp(-v / 11));
      if (v < -40) {
        gate(h, 0.135 * exp(-(v + 80) / 6.8), 3.56 * exp(0.079 * v) + 3.1e5 * exp(0.35 * v));
        gate(j,
             -(127140 * exp(0.2444 * v) + 3.474e-5 * exp(-0.04391 * v)) * (v + 37.78) *
                 falling(0.311 * (v + 79.23)),
             0.1212 * exp(-0.01052 * v) * falling(-0.1378 * (v + 40.14)));
      } else {
        gate(h, 0, falling(-(v + 10.66) / 11.1) / 0.13);
        gate(j, 0, 0.3 * exp(-2.535e-7 * v) * falling(-0.1 * (v + 32)));
      }
      gate(d, 0.095 * exp(-0.01 * (v - 5)) * falling(-0.072 * (v - 5)),
           0.07 * exp(-0.017 * (v + 44)) * falling(0.05 * (v + 44)));
      gate(f, 0.012 * exp(-0.008 * (v + 28)) * falling(0.15 * (v + 28)),
           0.0065 * exp(-0.02 * (v + 30)) * falling(-0.2 * (v + 30)));
      gate(x, 0.0005 * exp(0.083 * (v + 50)) * falling(0.057 * (v + 50)),
           0.0013 * exp(-0.06 * (v + 20)) * falling(-0.04 * (v + 20)));
    }
  }

  void current(const ConstNodeValues& potentials, const ConstNodeStates& states, NodeValues result) const {
    using std::exp;
    constexpr double sodium_outside = 140;
    constexpr double sodium_inside = 18;
    constexpr double potassium_inside = 145;
    constexpr double sodium_permeability = 0.01833;
    const double e_sodium = nernst(sodium_outside, sodium_inside);
    const double e_potassium = nernst(potassium_outside, potassium_inside);
    const double e_delayed = nernst(potassium_outside + sodium_permeability * sodium_outside,
                                    potassium_inside + sodium_permeability * sodium_inside);
    const double supply = std::sqrt(potassium_outside / 5.4);
    for (Eigen::Index node = 0; node < potentials.size(); ++node) {
      const double v = potentials[node];
      const auto s = states.row(node);
      const double sodium = g_sodium * s[m] * s[m] * s[m] * s[h] * s[j] * (v - e_sodium);
      const double x_i = v > -100 ? 2.837 * 0.04 * exp_slope(0.04 * (v + 77)) * exp(-0.04 * (v + 35)) : 1;
      const double delayed = 0.282 * supply * s[x] * x_i * (v - e_delayed);
      const double drive = v - e_potassium;
      const double alpha = 1.02 * falling(0.2385 * (drive - 59.215));
      const double beta = (0.49124 * exp(0.08032 * (drive + 5.476)) + exp(0.06175 * (drive - 594.31))) *
                          falling(-0.5143 * (drive + 4.753));
      const double rectifier = 0.6047 * supply * alpha / (alpha + beta) * drive;
      const double plateau = 0.0183 * falling((7.488 - v) / 5.98) * drive;
      const double background = 0.03921 * (v + 59.87);
      result[node] =
          sodium + slow_inward(v, s[d] * s[f], s[calcium]) + delayed + rectifier + plateau + background;
    }
  }

  /// The distance in cm over which v rises from 10% to 90%, for a diffusivity D in cm^2/ms. The factor was
  /// measured on a cable, with the default conductances.
  static double front_width(double diffusivity) { return 1.2 * std::sqrt(diffusivity); }

  /// The step in ms beyond which the explicit sodium current, with under half its channels open, may
  /// overshoot its reversal potential.
  [[nodiscard]] double longest_step() const { return 2.5 / g_sodium; }

 private:
  /// 1 / (1 + e^z)
  static double falling(double z) { return 1 / (1 + std::exp(z)); }

  /// (e^z - 1) / z, also at 0.
  static double exp_slope(double z) { return std::abs(z) < 1e-6 ? 1 + z / 2 : (std::exp(z) - 1) / z; }

  /// R T / F ln(outside / inside), at 310 K.
  static double nernst(double outside, double inside) {
    return 8314.0 * 310 / 96484.6 * std::log(outside / inside);
  }

  [[nodiscard]] double slow_inward(double v, double open, double calcium_inside) const {
    return g_slow_inward * open * (v - 7.7 + 13.0287 * std::log(calcium_inside));
  }
};

}  // namespace septum
