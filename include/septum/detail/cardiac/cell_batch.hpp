#pragma once

#include <span>
#include <utility>
#include <vector>

#include <septum/cardiac/any_membrane.hpp>
#include <septum/detail/cardiac/thresholds.hpp>
#include <septum/detail/core/numeric.hpp>

namespace septum::detail {

/// How the states move on in a step of length h. Phi_h is the membrane's own `advance`, of first order.
enum class StateRule {
  /// s_new = Phi_h(s)
  in_place,
  /// The same, but s is kept.
  kept,
  /// s_new = (4 Phi_h(s) - Phi_2h(s_old)) / 3, in which the errors of size h^2 cancel. The step before must
  /// have had the same length, and not have been `in_place`.
  two_step,
};

/// The states of some nodes that have the same membrane.
///
/// Cells that have always had the same potential have the same states. So a batch holds one row for all its
/// nodes until their potentials first differ in any bit, and tissue that no wave has reached costs little.
class CellBatch {
 public:
  using Values = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, nodes_per_batch, 1>;

  CellBatch(AnyMembrane membrane, std::span<const int> nodes, const Eigen::ArrayXd& resting_states)
      : membrane_(std::move(membrane)),
        nodes_(nodes.begin(), nodes.end()),
        states_(resting_states.transpose()) {}

  [[nodiscard]] const AnyMembrane& membrane() const { return membrane_; }

  [[nodiscard]] Values read(const Eigen::ArrayXd& field) const {
    Values own(count(nodes_));
    for (int i = 0; i < count(nodes_); ++i) own[i] = field[nodes_[i]];
    return own;
  }

  void write(const Values& own, Eigen::ArrayXd& field) const {
    for (int i = 0; i < count(nodes_); ++i) field[nodes_[i]] = own[i];
  }

  /// Moves the states on with v held. Returns I(v, new states) if it is `wanted`, and else zeros.
  Values advance(const Values& v, double dt, StateRule rule, bool wanted) {
    if (!wanted || (is_uniform() && (v != v[0]).any())) separate();
    const auto own = v.head(states_.rows());
    Values result = Values::Zero(own.size());
    if (rule == StateRule::two_step) {
      Eigen::ArrayXXd one_step = states_;
      membrane_.advance(own, one_step, dt);
      membrane_.advance(own, earlier_, 2 * dt);
      earlier_ = one_step + (one_step - earlier_) * (1.0 / 3);
      states_.swap(earlier_);
      if (wanted) membrane_.current(own, states_, result);
    } else {
      if (rule == StateRule::kept) earlier_ = states_;
      wanted ? membrane_.advance(own, states_, dt, result) : membrane_.advance(own, states_, dt);
    }
    return is_uniform() ? Values::Constant(v.size(), result[0]) : result;
  }

  /// Takes back a step that was not `in_place`.
  void undo() { states_.swap(earlier_); }

  /// I(v) with the states held.
  [[nodiscard]] Values current(const Values& v) const {
    Values result(v.size());
    if (is_uniform()) {
      membrane_.current(v, states_.replicate(v.size(), 1), result);
    } else {
      membrane_.current(v, states_, result);
    }
    return result;
  }

  [[nodiscard]] Eigen::ArrayXd states_of(int i) const { return states_.row(is_uniform() ? 0 : i); }

  /// Takes as many as the node has.
  void set_states(int i, std::span<const double> values) {
    separate();
    for (int j = 0; j < states_.cols(); ++j) states_(i, j) = values[j];
  }

 private:
  [[nodiscard]] bool is_uniform() const { return states_.rows() < count(nodes_); }

  void separate() {
    if (!is_uniform()) return;
    for (Eigen::ArrayXXd* rows : {&states_, &earlier_}) *rows = rows->replicate(count(nodes_), 1).eval();
  }

  AnyMembrane membrane_;
  std::vector<int> nodes_;
  Eigen::ArrayXXd states_;
  Eigen::ArrayXXd earlier_;
};

}  // namespace septum::detail
