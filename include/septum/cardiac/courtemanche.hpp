#pragma once

#include <array>
#include <cmath>

#include <septum/detail/cardiac/sodium_gates.hpp>

namespace septum {

/// The human atrial membrane of Courtemanche, Ramirez and Nattel (1998), with v in mV. Conductances are in
/// mS/uF and concentrations in mM. The gates take Rush-Larsen steps and the concentrations Euler's. A
/// stimulus carries no ions.
///
///     septum::Courtemanche remodelled{.g_calcium = 0.037, .g_transient = 0.083, .ultrarapid_share = 0.5};
struct Courtemanche {
  /// The columns of the states: twelve gates of the membrane, three of the release channels, and five
  /// concentrations.
  enum State {
    m,
    h,
    j,
    oa,
    oi,
    ua,
    ui,
    xr,
    xs,
    d,
    f,
    f_ca,
    release_u,
    release_v,
    release_w,
    calcium,
    calcium_release,
    calcium_uptake,
    sodium,
    potassium
  };
  static constexpr int state_count = potassium + 1;

  double g_sodium = 7.8;
  double g_calcium = 0.12375;
  double g_transient = 0.1652;
  /// A factor of the ultrarapid conductance, which depends on v.
  double ultrarapid_share = 1;
  double g_rapid = 0.029411765;
  double g_slow = 0.12941176;
  double g_rectifier = 0.09;
  double potassium_outside = 5.4;

  static double resting_potential() { return -81.18; }
  static Eigen::ArrayXd resting_states() {
    return (Eigen::ArrayXd(state_count) << 2.908e-3, 0.9649, 0.9775, 3.043e-2, 0.9992, 4.966e-3, 0.9986,
            3.296e-5, 1.869e-2, 1.367e-4, 0.9996, 0.7755, 0, 1, 0.9992, 1.013e-4, 1.488, 1.488, 11.17, 139)
        .finished();
  }
  static double activation_threshold() { return -30; }

  void advance(const ConstNodeValues& v, NodeStates states, double dt) const {
    step_all(v, states, dt, nullptr);
  }

  void advance(const ConstNodeValues& v, NodeStates states, double dt, NodeValues current) const {
    step_all(v, states, dt, current.data());
  }

  void current(const ConstNodeValues& v, const ConstNodeStates& states, NodeValues result) const {
    detail::for_each_register<state_count>(v, states, result.data(),
                                           [&](Lanes u, const auto& y) { return currents(u, y).total(); });
  }

  /// As LuoRudy::front_width.
  static double front_width(double diffusivity) { return 1.5 * std::sqrt(diffusivity); }

  /// As LuoRudy::longest_step.
  [[nodiscard]] double longest_step() const { return 1.5 / g_sodium; }

 private:
  using Lanes = detail::lanes::Lanes;
  using States = std::array<Lanes, state_count>;
  using Currents = detail::IonCurrents;

  static constexpr double faraday = 96.4867;
  /// R T / F at 310 K, in mV.
  static constexpr double thermal = 8.3143 * 310 / faraday;
  static constexpr double sodium_outside = 140;
  static constexpr double calcium_outside = 1.8;
  /// The volumes of the cytoplasm and of the reticulum's two parts in um^3, and the capacitance in pF.
  static constexpr double cytoplasm = 0.68 * 20100;
  static constexpr double release_store = 0.0048 * 20100;
  static constexpr double uptake_store = 0.0552 * 20100;
  static constexpr double capacitance = 100;
  /// How much faster the transient and ultrarapid gates are at body temperature than as measured.
  static constexpr double warming = 3;

  [[gnu::noinline]] void step_all(const ConstNodeValues& v, NodeStates& states, double dt,
                                  double* current) const {
    detail::for_each_register<state_count>(v, states, current, [&](Lanes u, States& y) {
      detail::move_sodium_gates(u, y[m], y[h], y[j], dt);
      move_potassium_gates(u, y, dt);
      move_calcium_gates(u, y, dt);
      const Currents i = currents(u, y);
      move_ions(i, y, dt);
      return i.total();
    });
  }

  /// z / (e^z - 1)
  static Lanes bernoulli(Lanes z) { return 1 / detail::lanes::exp_slope(z, detail::lanes::exp(z)); }

  static void move_potassium_gates(Lanes v, States& y, double dt) {
    using namespace detail::lanes;
    using detail::relax;
    const Lanes opening = warming * 0.65 *
                          (1 / (exp((v + 10) * (-1 / 8.5)) + exp((v - 30) * (-1 / 59.0))) +
                           1 / (2.5 + exp((v + 82) * (1 / 17.0))));
    relax(y[oa], falling((v + 20.47) * (-1 / 17.54)), opening, dt);
    relax(y[ua], falling((v + 30.3) * (-1 / 9.6)), opening, dt);
    relax(y[oi], falling((v + 43.1) * (1 / 5.3)),
          warming *
              (1 / (18.53 + exp((v + 113.7) * (1 / 10.95))) + 1 / (35.56 + exp((v + 1.26) * (-1 / 7.44)))),
          dt);
    relax(y[ui], falling((v - 99.45) * (1 / 27.48)),
          warming * (1 / (21 + exp((v - 185) * (-1 / 28.0))) + exp((v - 158) * (1 / 16.0))), dt);
    relax(y[xr], falling((v + 14.1) * (-1 / 6.5)),
          0.0003 * 5 * bernoulli((v + 14.1) * -0.2) +
              7.3898e-5 * 5.1237 * bernoulli((v - 3.3328) * (1 / 5.1237)),
          dt);
    relax(y[xs], sqrt(falling((v - 19.9) * (-1 / 12.7))),
          2 * (4e-5 * 17 * bernoulli((v - 19.9) * (-1 / 17.0)) +
               3.5e-5 * 9 * bernoulli((v - 19.9) * (1 / 9.0))),
          dt);
  }

  static void move_calcium_gates(Lanes v, States& y, double dt) {
    using namespace detail::lanes;
    using detail::relax;
    const Lanes z_d = (v + 10) * (-1 / 6.24);
    const Lanes e_d = exp(z_d);
    relax(y[d], falling((v + 10) * -0.125), 0.035 * 6.24 * (1 + e_d) / exp_slope(z_d, e_d), dt);
    relax(y[f], falling((v + 28) * (1 / 6.9)),
          (0.0197 * exp(-0.0337 * 0.0337 * (v + 10) * (v + 10)) + 0.02) * (1 / 9.0), dt);
    relax(y[f_ca], 0.00035 / (0.00035 + y[calcium]), constant<Lanes>(0.5), dt);
    const Lanes z_w = (v - 7.9) * -0.2;
    const Lanes e_w = exp(z_w);
    relax(y[release_w], falling((v - 40) * (1 / 17.0)), 5 / 6.0 * (1 + 0.3 * e_w) / exp_slope(z_w, e_w), dt);
  }

  [[nodiscard]] Currents currents(Lanes v, const States& y) const {
    using namespace detail::lanes;
    const Lanes na = y[sodium];
    const Lanes ca = y[calcium];
    const Lanes to_sodium = v + thermal * log(na * (1 / sodium_outside));
    const Lanes to_potassium = v + thermal * log(y[potassium] * (1 / potassium_outside));
    const Lanes to_calcium = v + thermal / 2 * log(ca * (1 / calcium_outside));
    const Lanes g_ultrarapid = ultrarapid_share * (0.005 + 0.05 * falling((v - 15) * (-1 / 13.0)));
    const Lanes open_to_potassium = g_rectifier * falling(0.07 * (v + 80)) +
                                    g_transient * y[oa] * y[oa] * y[oa] * y[oi] +
                                    g_ultrarapid * y[ua] * y[ua] * y[ua] * y[ui] +
                                    g_rapid * y[xr] * falling((v + 15) * (1 / 22.4)) + g_slow * y[xs] * y[xs];

    const Lanes forward = exp(v * (0.35 / thermal));
    const Lanes backward = exp(v * (-0.65 / thermal));
    const double pump_slope = 0.0365 / 7 * std::expm1(sodium_outside / 67.3);
    const Lanes scarcity = 10 / na;
    constexpr double sodium_cubed = sodium_outside * sodium_outside * sodium_outside;
    constexpr double exchange = 1600 / ((87.5 * 87.5 * 87.5 + sodium_cubed) * (1.38 + calcium_outside));
    return {
        .sodium = (g_sodium * y[m] * y[m] * y[m] * y[h] * y[j] + 6.744375e-4) * to_sodium,
        .potassium = open_to_potassium * to_potassium,
        .l_type = g_calcium * y[d] * y[f] * y[f_ca] * (v - 65),
        .other_calcium = 0.001131 * to_calcium + 0.275 * ca / (ca + 0.0005),
        .pump = 0.59933874 * potassium_outside / (potassium_outside + 1.5) /
                ((1 + scarcity * sqrt(scarcity)) *
                 (1 + 0.1245 * exp(v * (-0.1 / thermal)) + pump_slope * backward / forward)),
        .exchanger = exchange * (forward * na * na * na * calcium_outside - backward * sodium_cubed * ca) /
                     (1 + 0.1 * backward),
    };
  }

  static void move_ions(const Currents& i, States& y, double dt) {
    using namespace detail::lanes;
    const Lanes ca = y[calcium];
    const Lanes ready = y[calcium_release];
    const Lanes released = 30 * y[release_u] * y[release_u] * y[release_v] * y[release_w] * (ready - ca);
    const Lanes taken_up = 0.005 * (ca / (ca + 0.00092) - y[calcium_uptake] * (1 / 15.0));
    const Lanes transferred = (y[calcium_uptake] - ready) * (1 / 180.0);

    // The flux that triggers the release, in units of 1e-12. The bound keeps the idle gate from becoming
    // subnormal.
    const Lanes trigger =
        release_store * released - capacitance / (2 * faraday) * (0.5 * i.l_type - 0.2 * i.exchanger);
    const Lanes opened = falling((0.34175 - trigger) * (1 / 1.367e-3));
    detail::relax(y[release_u], max(opened, 1e-100), constant<Lanes>(1 / 8.0), dt);
    detail::relax(y[release_v], falling(min((trigger - 0.06835) * (1 / 1.367e-3), 100)),
                  1 / (1.91 + 2.09 * opened), dt);

    const auto buffered = [](Lanes c, double buffer, double half) {
      return buffer * half / ((c + half) * (c + half));
    };
    constexpr double per_charge = capacitance / (cytoplasm * faraday);
    y[calcium] += dt *
                  (per_charge / 2 * (2 * i.exchanger - i.other_calcium - i.l_type) +
                   (release_store * released - uptake_store * taken_up) * (1 / cytoplasm)) /
                  (1 + buffered(ca, 0.07, 0.0005) + buffered(ca, 0.05, 0.00238));
    y[calcium_uptake] += dt * (taken_up - release_store / uptake_store * transferred);
    y[calcium_release] += dt * (transferred - released) / (1 + buffered(ready, 10, 0.8));
    y[sodium] -= dt * per_charge * (i.sodium + 3 * (i.pump + i.exchanger));
    y[potassium] -= dt * per_charge * (i.potassium - 2 * i.pump);
  }
};

}  // namespace septum
