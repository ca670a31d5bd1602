#pragma once

#include <cstdlib>
#include <optional>

#if defined(__GLIBC__)
#include <malloc.h>
#endif

#include "support/driver.hpp"
#include "support/library.hpp"

namespace tables::zampini_paper {

/// What the program holds on the heap, or 0 where the C library does not tell.
inline double heap_bytes() {
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
#else
  return 0;
#endif
}

/// The paper's method: vertices and edge averages, rho scaling, two levels.
inline septum::BddcOptions method(septum::LocalSolver local_solver = septum::LocalSolver::automatic) {
  return {.primal = {.faces = false},
          .scaling = septum::Scaling::coefficient,
          .local_solver = local_solver,
          .levels = 2};
}

/// CG from zero on a random right-hand side, to 1e-6 in the preconditioned residual.
struct Experiment {
  septum::Summary summary;
  septum::Report report;
  /// What the preconditioner holds.
  double bytes_per_unknown = 0;
  double seconds_per_iteration = 0;

  Experiment(const septum::SubassembledOperator<double>& A, const septum::BddcOptions& options,
             double rtol = 1e-6) {
    Eigen::VectorXd b(A.owned_size());
    for (int i = 0; i < b.size(); ++i) b[i] = septum::detail::noise(i);
    b.array() -= b.mean();
    Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
    const double before = heap_bytes();
    const septum::Bddc M(A, options);
    bytes_per_unknown = (heap_bytes() - before) / A.owned_size();
    summary = M.summary();
    const support::Stopwatch watch;
    report = septum::cg(A, b, x, M, {.rtol = rtol, .norm = septum::Norm::preconditioned});
    seconds_per_iteration = watch.seconds() / report.iterations;
  }

  /// Nothing if CG did not converge.
  [[nodiscard]] std::optional<double> valid(double figure) const {
    return report.converged ? std::optional(figure) : std::nullopt;
  }

  [[nodiscard]] double condition() const { return report.lambda_max / report.lambda_min; }
};

}  // namespace tables::zampini_paper
