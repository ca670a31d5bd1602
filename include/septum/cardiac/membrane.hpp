#pragma once

#include <Eigen/Core>
#include <concepts>

#include <septum/core/config.hpp>

namespace septum {

/// One value for each node of a batch.
using NodeValues = Eigen::Ref<Eigen::ArrayXd>;
using ConstNodeValues = Eigen::Ref<const Eigen::ArrayXd>;
/// A row for each node of a batch and a column for each state, so that a formula in columns vectorizes.
using NodeStates = Eigen::Ref<Eigen::ArrayXXd>;
using ConstNodeStates = Eigen::Ref<const Eigen::ArrayXXd>;

/// The cell membrane: dv/dt = -I(v, s) and ds/dt = f(v, s), in mV and ms. Threads work on different batches
/// of nodes at once, and nodes with equal potentials and states may be stepped as one.
///
/// - `resting_potential`, `resting_states`: where a run starts.
/// - `activation_threshold`: a node is activated when v first rises through it.
/// - `advance`: moves the states on by dt with v held, by whatever rule suits them.
/// - `current`: I, in uA/uF (which is mV/ms).
/// - `advance(v, states, dt, current)`, optional: both in one call, where they share work.
template <class M>
concept MembraneModel = requires(const M& model, const ConstNodeValues v, NodeStates states,
                                 const ConstNodeStates held, NodeValues current, double dt) {
  { model.resting_potential() } -> std::convertible_to<double>;
  { model.resting_states() } -> std::convertible_to<Eigen::ArrayXd>;
  { model.activation_threshold() } -> std::convertible_to<double>;
  model.advance(v, states, dt);
  model.current(v, held, current);
} && std::copy_constructible<M>;  // last, or asking it of a tuple that holds an AnyMembrane would never end

}  // namespace septum
