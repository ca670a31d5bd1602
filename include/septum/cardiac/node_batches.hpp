#pragma once

#include <algorithm>
#include <array>
#include <type_traits>

#include <septum/cardiac/membrane.hpp>
#include <septum/kernels/lanes.hpp>

namespace septum::detail {

/// Calls formula(v, s) for a register of nodes at a time, where s is a std::array of the states. If `states`
/// can be written, the formula may change s. What it returns goes to `result`, unless that is null.
template <int StateCount, class States, class Formula>
void for_each_register(const ConstNodeValues& v, States& states, double* result, const Formula& formula) {
  using Register = Pack<double>;
  constexpr bool writes = std::same_as<States, NodeStates>;
  const auto evaluate = [&](const double* potentials, auto* first_state, Eigen::Index stride, double* out) {
    std::array<lanes::Lanes, StateCount> s;
    for (int j = 0; j < StateCount; ++j) s[j] = Register::load(first_state + j * stride);
    const lanes::Lanes value = formula(Register::load(potentials), s);
    if (out != nullptr) Register::store(out, value);
    if constexpr (writes) {
      for (int j = 0; j < StateCount; ++j) Register::store(first_state + j * stride, s[j]);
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
                               : spare);
    if (whole) continue;
    if constexpr (writes) states.bottomRows(nodes) = rest.topLeftCorner(nodes, StateCount);
    if (result != nullptr) std::copy_n(spare, nodes, result + node);
  }
}

/// The Rush-Larsen step: exact for ds/dt = rate (target - s) with both held.
template <class T>
[[gnu::always_inline]] inline void relax(T& s, T target, T rate, double dt) {
  s = target + (s - target) * lanes::exp(-dt * rate);
}

}  // namespace septum::detail
