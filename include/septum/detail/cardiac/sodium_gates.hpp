#pragma once

#include <septum/detail/cardiac/node_batches.hpp>

namespace septum::detail {

/// The Rush-Larsen step of a gate that opens at the rate alpha and closes at the rate beta.
[[gnu::always_inline]] inline void move_gate(lanes::Lanes& gate, lanes::Lanes alpha, lanes::Lanes beta,
                                             double dt) {
  relax(gate, alpha / (alpha + beta), alpha + beta, dt);
}

/// The gates of Luo and Rudy's fast sodium channel, which Courtemanche's model shares.
[[gnu::always_inline]] inline void move_sodium_gates(lanes::Lanes v, lanes::Lanes& m, lanes::Lanes& h,
                                                     lanes::Lanes& j, double dt) {
  using namespace lanes;
  const Lanes z = -0.1 * (v + 47.13);
  move_gate(m, 3.2 / exp_slope(z, exp(z)), 0.08 * exp(v * (-1 / 11.0)), dt);
  const auto low = v < -40;
  move_gate(
      h, low ? 0.135 * exp((v + 80) * (-1 / 6.8)) : Lanes{},
      low ? 3.56 * exp(0.079 * v) + 3.1e5 * exp(0.35 * v) : falling((v + 10.66) * (-1 / 11.1)) * (1 / 0.13),
      dt);
  move_gate(j,
            low ? -(127140 * exp(0.2444 * v) + 3.474e-5 * exp(-0.04391 * v)) * (v + 37.78) *
                      falling(0.311 * (v + 79.23))
                : Lanes{},
            low ? 0.1212 * exp(-0.01052 * v) * falling(-0.1378 * (v + 40.14))
                : 0.3 * exp(-2.535e-7 * v) * falling(-0.1 * (v + 32)),
            dt);
}

}  // namespace septum::detail
