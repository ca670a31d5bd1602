#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <septum/core/types.hpp>

namespace septum::detail {

/// The tridiagonal matrix that the coefficients of CG define. Its extreme eigenvalues approach those of the
/// preconditioned operator from inside (Saad, Iterative Methods for Sparse Linear Systems, Sec. 6.7.3).
class Lanczos {
 public:
  Lanczos() { steps_.reserve(most_steps); }

  void clear() { steps_.clear(); }

  /// Records a step of length alpha along p = z + beta p_old.
  void add(double alpha, double beta) {
    if (steps_.size() < most_steps) steps_.push_back({alpha, beta});
  }

  [[nodiscard]] bool empty() const { return steps_.empty(); }

  [[nodiscard]] std::pair<double, double> extreme_eigenvalues() const {
    const int n = count(steps_);
    // In units of the first entry: Eigen's tridiagonal solver does not scale its input.
    const double unit = 1 / steps_[0].alpha;
    Eigen::VectorXd diagonal = Eigen::VectorXd::Ones(n);
    Eigen::VectorXd beside(n - 1);
    for (int j = 1; j < n; ++j) {
      diagonal[j] = (1 / steps_[j].alpha + steps_[j].beta / steps_[j - 1].alpha) / unit;
      beside[j - 1] = std::sqrt(steps_[j].beta) / steps_[j - 1].alpha / unit;
    }
    Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
    solver.computeFromTridiagonal(diagonal, beside, Eigen::EigenvaluesOnly);
    return {unit * solver.eigenvalues().minCoeff(), unit * solver.eigenvalues().maxCoeff()};
  }

 private:
  /// The estimates have long settled by then, and their cost grows with the square.
  static constexpr std::size_t most_steps = 1000;

  struct Step {
    double alpha;
    double beta;
  };

  std::vector<Step> steps_;
};

}  // namespace septum::detail
