#pragma once

#include <septum/detail/cardiac/cells.hpp>
#include <septum/detail/cardiac/nodal_space.hpp>

namespace septum::detail {

/// Gives an implicit step the consistent mass matrix M, although its potential has the lumped one, W. With
/// the membrane current q = (v - p) / dt + I(v), the equation M q + K u = 0 has no potential. So a step
/// solves
///
///     W q + K u = (W - M) q_old,
///
/// which only changes p. The lag is an error of first order, like the scheme's own. W - M is positive
/// semidefinite and acts as an inductance, so the lag is stable for any dt, and the Hessian stays as it is.
class LaggedMass {
 public:
  explicit LaggedMass(Eigen::Index nodes) : current_(Eigen::ArrayXd::Zero(nodes)), corrected_(nodes) {}

  /// Collective. p + dt W^-1 (W - M) q_old, which takes the place of p.
  const Eigen::ArrayXd& corrected(const NodalSpace& space, const Eigen::ArrayXd& p, double dt) {
    space.mass().apply(current_, corrected_);
    corrected_ = p + dt * (current_ - corrected_ / space.weights());
    return corrected_;
  }

  /// Keeps q of the step from p to v.
  void accept(const Cells& cells, const Eigen::ArrayXd& p, const Eigen::ArrayXd& v, double dt) {
    cells.current(v, current_);
    current_ += (v - p) / dt;
  }

  /// q_old
  [[nodiscard]] const Eigen::ArrayXd& current() const { return current_; }
  void set_current(const Eigen::ArrayXd& q) { current_ = q; }

 private:
  Eigen::ArrayXd current_;
  Eigen::ArrayXd corrected_;
};

}  // namespace septum::detail
