#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <septum/core/report.hpp>
#include <septum/detail/core/numeric.hpp>

namespace septum::detail {

/// The tridiagonal matrix that the coefficients of CG define. Its extreme eigenvalues approach those of the
/// preconditioned operator from inside (Saad, Iterative Methods for Sparse Linear Systems, Sec. 6.7.3).
class Lanczos {
 public:
  Lanczos() { steps_.reserve(max_steps); }

  void clear() { steps_.clear(); }

  /// Records a step of length alpha along p = z + beta p_old.
  void add(double alpha, double beta) {
    if (steps_.size() < max_steps) steps_.push_back({alpha, beta});
  }

  /// Widens the report's estimates by those of these steps.
  void report_spectrum(Report& report) const {
    if (steps_.empty()) return;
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
    const double smallest = unit * solver.eigenvalues().minCoeff();
    report.lambda_min = report.lambda_max > 0 ? std::min(report.lambda_min, smallest) : smallest;
    report.lambda_max = std::max(report.lambda_max, unit * solver.eigenvalues().maxCoeff());
  }

 private:
  /// The estimates have long settled by then, and their cost grows with the square.
  static constexpr std::size_t max_steps = 1000;

  struct Step {
    double alpha;
    double beta;
  };

  std::vector<Step> steps_;
};

}  // namespace septum::detail
