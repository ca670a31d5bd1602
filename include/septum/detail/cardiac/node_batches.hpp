#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include <septum/cardiac/membrane.hpp>
#include <septum/detail/kernels/lanes.hpp>
#include <septum/detail/kernels/prefetch.hpp>

namespace septum::detail {

/// Calls formula(v, s) for a register of nodes at a time, where s is a std::array of the states. If `states`
/// can be written, the formula may change s. What it returns goes to `result`, unless that is null.
template <int StateCount, class States, class Formula>
[[gnu::flatten]] void for_each_register(const ConstNodeValues& v, States& states, double* result,
                                        const Formula& formula) {
  constexpr bool writes = std::same_as<States, NodeStates>;
  const auto evaluate = [&](const double* potentials, auto* first_state, Eigen::Index stride, double* out,
                            bool is_last) {
    std::array<lanes::Lanes, StateCount> s;
    for (int j = 0; j < StateCount; ++j) {
      s[j] = lanes::load(first_state + j * stride);
      // The formula is too long for the processor to see the next loads coming.
      if (!is_last) prefetch(first_state + j * stride + lanes::width);
    }
    const lanes::Lanes value = formula(lanes::load(potentials), s);
    if (out != nullptr) lanes::store(out, value);
    if constexpr (writes) {
      for (int j = 0; j < StateCount; ++j) lanes::store(first_state + j * stride, s[j]);
    }
  };
  // The last few nodes are copied to a whole register, so that one copy of the formula serves all.
  Eigen::Array<double, lanes::width, StateCount + 1> rest;
  for (Eigen::Index node = 0; node < v.size(); node += lanes::width) {
    const Eigen::Index nodes = std::min<Eigen::Index>(lanes::width, v.size() - node);
    const bool whole = nodes == lanes::width;
    for (int lane = 0; !whole && lane < lanes::width; ++lane)
      rest.row(lane) << states.row(node + lane % nodes), v[node + lane % nodes];
    double* const spare = &rest(0, StateCount);
    evaluate(whole ? v.data() + node : spare, whole ? states.data() + node : rest.data(),
             whole ? states.outerStride() : lanes::width,
             result == nullptr ? nullptr
             : whole           ? result + node
                               : spare,
             node + lanes::width >= v.size());
    if (whole) continue;
    if constexpr (writes) states.bottomRows(nodes) = rest.topLeftCorner(nodes, StateCount);
    if (result != nullptr) std::copy_n(spare, nodes, result + node);
  }
}

/// Outward currents in uA/uF, by what they carry.
struct IonCurrents {
  lanes::Lanes sodium;
  lanes::Lanes potassium;
  lanes::Lanes l_type;
  lanes::Lanes other_calcium;
  lanes::Lanes pump;
  lanes::Lanes exchanger;

  [[nodiscard]] lanes::Lanes total() const {
    return sodium + potassium + l_type + other_calcium + pump + exchanger;
  }
};

/// The Rush-Larsen step: exact for ds/dt = rate (target - s) with both held.
[[gnu::always_inline]] inline void relax(lanes::Lanes& s, lanes::Lanes target, lanes::Lanes rate, double dt) {
  s = target + (s - target) * lanes::exp(-dt * rate);
}

/// The Rush-Larsen step of ds/dt = g - rate s is this times ds/dt.
inline double relaxed_step(double rate, double dt) { return rate == 0 ? dt : -std::expm1(-rate * dt) / rate; }

/// For du/dt = D u'' - k u (u - a) (u - 1), with D in cm^2/ms: the distance in cm over which a front rises
/// from 10% to 90%. The front is 1 / (1 + exp(x / delta)), with delta^2 = 2 D / k.
inline double cubic_front_width(double k, double diffusivity) {
  return 2 * std::log(9.0) * std::sqrt(2 * diffusivity / k);
}

/// The step in ms beyond which an explicit current makes its plateau unstable: 2 / I'(1).
inline double cubic_longest_step(double k, double a) { return 2 / (k * (1 - a)); }

}  // namespace septum::detail
