#pragma once

#include <array>
#include <cmath>

#include <septum/detail/cardiac/sodium_gates.hpp>

namespace septum {

/// The guinea-pig ventricular membrane of Luo and Rudy (1991, phase I), with v in mV. Conductances are in
/// mS/uF and concentrations in mM.
struct LuoRudy {
  /// The columns of the states: six gates and the calcium inside.
  enum State { m, h, j, d, f, x, calcium };
  static constexpr int state_count = calcium + 1;

  double g_sodium = 23;
  double g_slow_inward = 0.09;
  double potassium_outside = 5.4;

  static double resting_potential() { return -83.853; }
  static Eigen::ArrayXd resting_states() {
    return (Eigen::ArrayXd(state_count) << 0.00187018, 0.9804713, 0.98767124, 0.00316354, 0.99427859,
            0.16647703, 0.0002)
        .finished();
  }
  static double activation_threshold() { return -20; }

  /// Rush-Larsen: each state relaxes exponentially at the rates of the step's start.
  void advance(const ConstNodeValues& potentials, NodeStates states, double dt) const {
    using namespace detail::lanes;
    detail::for_each_register<state_count>(potentials, states, nullptr, [&](Lanes v, auto& s) {
      const auto gate = [&](State state, Lanes alpha, Lanes beta) {
        detail::move_gate(s[state], alpha, beta, dt);
      };
      // An outward current removes calcium in proportion to what there is, so that none turns negative.
      const Lanes influx = -1e-4 * slow_inward(v, s);
      const Lanes removal = 0.07 + max(-influx, 0) / s[calcium];
      detail::relax(s[calcium], (0.07 * 1e-4 + max(influx, 0)) / removal, removal, dt);

      detail::move_sodium_gates(v, s[m], s[h], s[j], dt);
      gate(d, 0.095 * exp(-0.01 * (v - 5)) * falling(-0.072 * (v - 5)),
           0.07 * exp(-0.017 * (v + 44)) * falling(0.05 * (v + 44)));
      gate(f, 0.012 * exp(-0.008 * (v + 28)) * falling(0.15 * (v + 28)),
           0.0065 * exp(-0.02 * (v + 30)) * falling(-0.2 * (v + 30)));
      gate(x, 0.0005 * exp(0.083 * (v + 50)) * falling(0.057 * (v + 50)),
           0.0013 * exp(-0.06 * (v + 20)) * falling(-0.04 * (v + 20)));
      return v;
    });
  }

  void current(const ConstNodeValues& potentials, const ConstNodeStates& states, NodeValues result) const {
    using namespace detail::lanes;
    constexpr double sodium_outside = 140;
    constexpr double sodium_inside = 18;
    constexpr double potassium_inside = 145;
    constexpr double sodium_permeability = 0.01833;
    const double e_sodium = nernst(sodium_outside, sodium_inside);
    const double e_potassium = nernst(potassium_outside, potassium_inside);
    const double e_delayed = nernst(potassium_outside + sodium_permeability * sodium_outside,
                                    potassium_inside + sodium_permeability * sodium_inside);
    const double supply = std::sqrt(potassium_outside / 5.4);
    detail::for_each_register<state_count>(potentials, states, result.data(), [&](Lanes v, const auto& s) {
      const Lanes sodium = g_sodium * s[m] * s[m] * s[m] * s[h] * s[j] * (v - e_sodium);
      const Lanes z = 0.04 * (v + 77);
      const Lanes x_i =
          v > -100 ? 2.837 * 0.04 * exp_slope(z, exp(z)) * exp(-0.04 * (v + 35)) : constant<Lanes>(1);
      const Lanes delayed = 0.282 * supply * s[x] * x_i * (v - e_delayed);
      const Lanes drive = v - e_potassium;
      const Lanes alpha = 1.02 * falling(0.2385 * (drive - 59.215));
      const Lanes beta = (0.49124 * exp(0.08032 * (drive + 5.476)) + exp(0.06175 * (drive - 594.31))) *
                         falling(-0.5143 * (drive + 4.753));
      const Lanes rectifier = 0.6047 * supply * alpha / (alpha + beta) * drive;
      const Lanes plateau = 0.0183 * falling((7.488 - v) * (1 / 5.98)) * drive;
      const Lanes background = 0.03921 * (v + 59.87);
      return sodium + slow_inward(v, s) + delayed + rectifier + plateau + background;
    });
  }

  /// The distance in cm over which v rises from 10% to 90%, for a diffusivity D in cm^2/ms. The factor was
  /// measured on a cable, with the default conductances.
  static double front_width(double diffusivity) { return 1.2 * std::sqrt(diffusivity); }

  /// The step in ms beyond which the explicit sodium current, with under half its channels open, may
  /// overshoot its reversal potential.
  [[nodiscard]] double longest_step() const { return 2.5 / g_sodium; }

 private:
  using Lanes = detail::lanes::Lanes;

  /// R T / F ln(outside / inside), at 310 K.
  static double nernst(double outside, double inside) {
    return 8314.0 * 310 / 96484.6 * std::log(outside / inside);
  }

  [[nodiscard]] Lanes slow_inward(Lanes v, const std::array<Lanes, state_count>& s) const {
    return g_slow_inward * s[d] * s[f] * (v - 7.7 + 13.0287 * detail::lanes::log(s[calcium]));
  }
};

}  // namespace septum
