#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "support/library.hpp"

namespace solve {

/// What a run found out and achieved, the same on all ranks.
struct Outcome {
  septum::Summary summary = {};
  septum::KrylovMethod krylov = septum::KrylovMethod::automatic;
  /// One for each right-hand side.
  std::vector<septum::Report> reports = {};
  int ranks = 1;
  int fields = 1;
  bool is_interleaved = true;
  bool is_complex = false;
  double setup_seconds = 0;
  double solve_seconds = 0;

  /// The status of the first right-hand side that failed, and the extremes of all figures.
  [[nodiscard]] septum::Report worst() const {
    septum::Report all = reports.front();
    for (const septum::Report& one : reports) {
      if (all.converged && (!one.converged || all.ground == septum::Ground::tolerance)) {
        all.converged = one.converged;
        all.status = one.status;
        all.ground = one.ground;
        all.cause = one.cause;
      }
      all.iterations = std::max(all.iterations, one.iterations);
      all.relative_residual = larger(all.relative_residual, one.relative_residual);
      all.equilibrated_residual = larger(all.equilibrated_residual, one.equilibrated_residual);
      if (one.lambda_max == 0) continue;
      all.lambda_min = all.lambda_max > 0 ? std::min(all.lambda_min, one.lambda_min) : one.lambda_min;
      all.lambda_max = std::max(all.lambda_max, one.lambda_max);
    }
    return all;
  }

  /// CG ran, which needs a symmetric matrix, and neither it nor the set-up found the matrix indefinite.
  [[nodiscard]] bool seems_definite() const {
    const auto says_indefinite = [](const std::string& note) {
      return note.find("indefinite") != std::string::npos;
    };
    return krylov == septum::KrylovMethod::cg && std::ranges::none_of(summary.notes, says_indefinite);
  }

 private:
  /// A NaN counts as the largest.
  static double larger(double a, double b) { return septum::detail::is_finite(b) ? std::max(a, b) : b; }
};

}  // namespace solve
