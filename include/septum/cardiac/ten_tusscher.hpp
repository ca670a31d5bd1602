#pragma once

#include <array>
#include <cmath>

#include <septum/detail/cardiac/node_batches.hpp>

namespace septum {

/// The human ventricular membrane of ten Tusscher and Panfilov (2006), with v in mV. Conductances are in
/// mS/uF and concentrations in mM. The gates take Rush-Larsen steps and the concentrations Euler's. A
/// stimulus carries no ions.
///
///     septum::TenTusscher ischemic{.g_sodium = 10.4, .potassium_outside = 8};
///     septum::TenTusscher inner{.cell = septum::TenTusscher::Cell::endocardial};
struct TenTusscher {
  enum class Cell { epicardial, endocardial, midmyocardial };

  /// The columns of the states: twelve gates, the unblocked share of the release channels, and five
  /// concentrations.
  enum State {
    xr1,
    xr2,
    xs,
    m,
    h,
    j,
    d,
    f,
    f2,
    f_cass,
    s,
    r,
    release,
    calcium,
    calcium_sr,
    calcium_ss,
    sodium,
    potassium
  };
  static constexpr int state_count = potassium + 1;

  Cell cell = Cell::epicardial;
  double g_sodium = 14.838;
  /// A permeability.
  double g_calcium = 3.98e-5;
  double g_transient = cell == Cell::endocardial ? 0.073 : 0.294;
  double g_rapid = 0.153;
  double g_slow = cell == Cell::midmyocardial ? 0.098 : 0.392;
  double g_rectifier = 5.405;
  double potassium_outside = 5.4;

  /// Between two beats at one a second, with the default parameters.
  [[nodiscard]] double resting_potential() const { return std::array{-85.23, -86.709, -85.423}[index()]; }
  [[nodiscard]] Eigen::ArrayXd resting_states() const {
    constexpr std::array<std::array<double, state_count>, 3> states{{
        {0.00621, 0.4712, 0.0095, 0.00172, 0.7444, 0.7045, 3.373e-5, 0.7888, 0.9755, 0.9953, 0.999998,
         2.42e-8, 0.9073, 0.000126, 3.64, 0.00036, 8.604, 136.89},
        {0.00448, 0.476, 0.0087, 0.00155, 0.7573, 0.7225, 3.164e-5, 0.8009, 0.9778, 0.9953, 0.3212, 2.235e-8,
         0.9068, 0.00013, 3.715, 0.00036, 10.355, 138.4},
        {0.0165, 0.473, 0.0174, 0.00165, 0.749, 0.6788, 3.288e-5, 0.7026, 0.9526, 0.9942, 0.999998, 2.347e-8,
         0.8978, 0.000153, 4.272, 0.00042, 10.132, 138.52},
    }};
    return Eigen::Map<const Eigen::ArrayXd>(states[index()].data(), state_count);
  }
  static double activation_threshold() { return 0; }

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
  static double front_width(double diffusivity) { return 1.4 * std::sqrt(diffusivity); }

  /// As LuoRudy::longest_step.
  [[nodiscard]] double longest_step() const { return 2.5 / g_sodium; }

 private:
  using Lanes = detail::lanes::Lanes;
  using States = std::array<Lanes, state_count>;
  using Currents = detail::IonCurrents;

  static constexpr double faraday = 96485.3415;
  /// R T / F at 310 K, in mV.
  static constexpr double thermal = 8314.472 * 310 / faraday;
  static constexpr double sodium_outside = 140;
  static constexpr double calcium_outside = 2;
  /// The volumes of the cytoplasm, the reticulum and the subspace, and the capacitance, in the model's units.
  static constexpr double cytoplasm = 0.016404;
  static constexpr double reticulum = 0.001094;
  static constexpr double subspace = 0.00005468;
  static constexpr double capacitance = 0.185;

  [[nodiscard]] int index() const { return static_cast<int>(cell); }

  [[gnu::noinline]] void step_all(const ConstNodeValues& v, NodeStates& states, double dt,
                                  double* current) const {
    detail::for_each_register<state_count>(v, states, current,
                                           [&](Lanes u, auto& y) { return step(u, y, dt); });
  }

  /// Steps one register of cells, and returns the current with the new gates.
  Lanes step(Lanes v, States& y, double dt) const {
    move_sodium_gates(v, y, dt);
    move_other_gates(v, y, dt);
    const Currents i = currents(v, y);
    move_ions(i, y, dt);
    return i.total();
  }

  static void move_sodium_gates(Lanes v, States& y, double dt) {
    using namespace detail::lanes;
    const Lanes m_root = falling((-56.86 - v) * (1 / 9.03));
    const Lanes m_beta = 0.1 * (falling((v + 35) * 0.2) + falling((v - 50) * 0.005));
    detail::relax(y[m], m_root * m_root, (1 + exp((-60 - v) * 0.2)) / m_beta, dt);

    const Lanes h_root = falling((v + 71.55) * (1 / 7.43));
    // One exponential serves each pair of branches.
    const auto low = v < -40;
    const Lanes h_term = exp(low ? (v + 80) * (-1 / 6.8) : (v + 10.66) * (-1 / 11.1));
    const Lanes h_rate =
        low ? 0.057 * h_term + 2.7 * exp(0.079 * v) + 3.1e5 * exp(0.3485 * v) : 0.77 / 0.13 / (1 + h_term);
    detail::relax(y[h], h_root * h_root, h_rate, dt);
    const Lanes j_alpha = low ? -(25428 * exp(0.2444 * v) + 6.948e-6 * exp(-0.04391 * v)) * (v + 37.78) *
                                    falling(0.311 * (v + 79.23))
                              : Lanes{};
    const Lanes j_beta = (low ? constant<Lanes>(0.02424) : constant<Lanes>(0.6)) *
                         exp(low ? -0.01052 * v : 0.057 * v) *
                         falling(low ? -0.1378 * (v + 40.14) : -0.1 * (v + 32));
    detail::relax(y[j], h_root * h_root, j_alpha + j_beta, dt);
  }

  void move_other_gates(Lanes v, States& y, double dt) const {
    using namespace detail::lanes;
    using detail::relax;
    // e^(v/5), e^(v/7), e^(v/10) and e^(v/20), of which most rates are made.
    const Lanes e20 = exp(v * 0.05);
    const Lanes e10 = e20 * e20;
    const Lanes e5 = e10 * e10;
    const Lanes e7 = exp(v * (1 / 7.0));
    const auto rising = [](Lanes e, double half) { return e / (e + std::exp(half)); };
    const auto sinking = [](Lanes e, double half) { return 1 / (1 + e * std::exp(-half)); };
    const auto bell = [&](double centre, double spread) {
      return exp((v - centre) * (v - centre) * (-1 / spread));
    };

    relax(y[xr1], rising(e7, -26 / 7.0), (1 + exp((v + 30) * (1 / 11.5))) / (2700 * rising(e10, -4.5)), dt);
    relax(y[xr2], falling((v + 88) * (1 / 24.0)), 1 / (3.36 * rising(e20, -3) * sinking(e20, 3)), dt);
    const Lanes xs_time = 1400 / sqrt(1 + exp((5 - v) * (1 / 6.0))) * falling((v - 35) * (1 / 15.0)) + 80;
    relax(y[xs], falling((-5 - v) * (1 / 14.0)), 1 / xs_time, dt);

    const Lanes d_time =
        (1.4 * falling((-35 - v) * (1 / 13.0)) + 0.25) * 1.4 * sinking(e5, -1) + rising(e20, 2.5);
    relax(y[d], falling((-8 - v) * (1 / 7.5)), 1 / d_time, dt);
    const Lanes low_side = sinking(e10, -3);
    relax(y[f], sinking(e7, -20 / 7.0),
          1 / (1102.5 * bell(-27, 225) + 200 * rising(e10, 1.3) + 180 * low_side + 20), dt);
    relax(y[f2], 0.67 * sinking(e7, -5) + 0.33,
          1 / (562 * bell(-27, 240) + 31 * rising(e10, 2.5) + 80 * low_side), dt);
    const Lanes unbound = 1 / (1 + 400 * y[calcium_ss] * y[calcium_ss]);
    relax(y[f_cass], 0.6 * unbound + 0.4, 1 / (80 * unbound + 2), dt);

    if (cell == Cell::endocardial) {
      relax(y[s], sinking(e5, -5.6), 1 / (1000 * bell(-67, 1000) + 8), dt);
    } else {
      relax(y[s], sinking(e5, -4), 1 / (85 * bell(-45, 320) + 5 * sinking(e5, 4) + 3), dt);
    }
    relax(y[r], falling((20 - v) * (1 / 6.0)), 1 / (9.5 * bell(-40, 1800) + 0.8), dt);
  }

  [[nodiscard]] Currents currents(Lanes v, const States& y) const {
    using namespace detail::lanes;
    const Lanes na = y[sodium];
    const Lanes ca = y[calcium];
    const Lanes to_sodium = v + thermal * log(na * (1 / sodium_outside));
    const Lanes to_potassium = v + thermal * log(y[potassium] * (1 / potassium_outside));
    const Lanes to_slow =
        v + thermal * log((y[potassium] + 0.03 * na) * (1 / (potassium_outside + 0.03 * sodium_outside)));
    const Lanes to_calcium = v + thermal / 2 * log(ca * (1 / calcium_outside));
    const double supply = std::sqrt(potassium_outside / 5.4);

    const Lanes alpha = 0.1 * falling(0.06 * (to_potassium - 200));
    const Lanes beta = (3 * exp(0.0002 * (to_potassium + 100)) + exp(0.1 * (to_potassium - 10))) *
                       falling(-0.5 * to_potassium);
    const Lanes open_to_potassium = g_rectifier * supply * alpha / (alpha + beta) +
                                    g_transient * y[r] * y[s] + g_rapid * supply * y[xr1] * y[xr2] +
                                    0.0146 * falling((25 - v) * (1 / 5.98));

    const Lanes z = (v - 15) * (2 / thermal);
    const Lanes exp_z = exp(z);
    const Lanes forward = exp(v * (0.35 / thermal));
    const Lanes backward = exp(v * (-0.65 / thermal));
    constexpr double sodium_cubed = sodium_outside * sodium_outside * sodium_outside;
    constexpr double exchange = 1000 / ((87.5 * 87.5 * 87.5 + sodium_cubed) * (1.38 + calcium_outside));
    return {
        .sodium = (g_sodium * y[m] * y[m] * y[m] * y[h] * y[j] + 0.00029) * to_sodium,
        .potassium = open_to_potassium * to_potassium + g_slow * y[xs] * y[xs] * to_slow,
        .l_type = 2 * faraday * g_calcium * y[d] * y[f] * y[f2] * y[f_cass] *
                  (0.25 * y[calcium_ss] * exp_z - calcium_outside) / exp_slope(z, exp_z),
        .other_calcium = 0.000592 * to_calcium + 0.1238 * ca / (ca + 0.0005),
        .pump = 2.724 * potassium_outside / (potassium_outside + 1) * na /
                ((na + 40) * (1 + 0.1245 * exp(v * (-0.1 / thermal)) + 0.0353 * backward / forward)),
        .exchanger = exchange *
                     (forward * na * na * na * calcium_outside - backward * (sodium_cubed * 2.5) * ca) /
                     (1 + 0.1 * backward),
    };
  }

  static void move_ions(const Currents& i, States& y, double dt) {
    const Lanes ca = y[calcium];
    const Lanes sr = y[calcium_sr];
    const Lanes ss = y[calcium_ss];
    const Lanes load = 2.5 - 1.5 * sr * sr / (sr * sr + 1.5 * 1.5);
    const Lanes blocking = 0.045 * load * ss + 0.005;
    detail::relax(y[release], 0.005 / blocking, blocking, dt);
    const Lanes opening = 0.15 * ss * ss;
    const Lanes released = 0.102 * opening * y[release] / (0.06 * load + opening) * (sr - ss);
    const Lanes taken_up = 0.006375 * ca * ca / (ca * ca + 0.00025 * 0.00025) - 0.00036 * (sr - ca);
    const Lanes transferred = 0.0038 * (ss - ca);

    // The share of a change that the buffers leave free.
    const auto unbuffered = [](Lanes c, double buffer, double half) {
      return (c + half) * (c + half) / ((c + half) * (c + half) + buffer * half);
    };
    constexpr double per_charge = capacitance / (cytoplasm * faraday);
    y[calcium] += dt * unbuffered(ca, 0.2, 0.001) *
                  (transferred - reticulum / cytoplasm * taken_up -
                   per_charge / 2 * (i.other_calcium - 2 * i.exchanger));
    y[calcium_sr] += dt * unbuffered(sr, 10, 0.3) * (taken_up - released);
    y[calcium_ss] += dt / subspace * unbuffered(ss, 0.4, 0.00025) *
                     (reticulum * released - cytoplasm * (transferred + per_charge / 2 * i.l_type));
    y[sodium] -= dt * per_charge * (i.sodium + 3 * (i.pump + i.exchanger));
    y[potassium] -= dt * per_charge * (i.potassium - 2 * i.pump);
  }
};

}  // namespace septum
