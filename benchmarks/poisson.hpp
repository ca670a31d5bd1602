#pragma once

#include <array>
#include <vector>

#include <septum/eigen.hpp>

#include "measurement.hpp"
#include "support/library.hpp"

namespace bench {

/// The seven-point Laplacian on side^3 points, with zeros all round them.
inline Eigen::SparseMatrix<double> poisson(int side) {
  const int n = side * side * side;
  Eigen::SparseMatrix<double> a(n, n);
  a.reserve(Eigen::VectorXi::Constant(n, 7));
  for (int i = 0; i < n; ++i) {
    a.insert(i, i) = 6;
    for (const int stride : {1, side, side * side}) {
      if (i / stride % side > 0) a.insert(i - stride, i) = -1;
      if (i / stride % side < side - 1) a.insert(i + stride, i) = -1;
    }
  }
  a.makeCompressed();
  return a;
}

template <class Preconditioner>
Measurement measure_eigen_cg(const std::string& name, const Eigen::SparseMatrix<double>& a,
                             const Eigen::VectorXd& b, int threads, int repeat) {
  // With both triangles, Eigen's product runs on threads.
  Eigen::ConjugateGradient<Eigen::SparseMatrix<double>, Eigen::Lower | Eigen::Upper, Preconditioner> cg;
  if constexpr (requires { cg.preconditioner().summary(); })
    cg.preconditioner().set_options({.layout = {.threads = threads}});
  cg.setTolerance(tolerance);
  Eigen::VectorXd x;
  Measurement result{name};
  result.setup_seconds = seconds_of(septum::Serial(), [&] { cg.compute(a); });
  result.solve_seconds = fastest_of(repeat, septum::Serial(), [&] { x = cg.solve(b); });
  result.iterations = static_cast<int>(cg.iterations()) + 1;  // Eigen leaves the last one uncounted
  result.relative_residual = (b - a * x).norm() / b.norm();
  return result;
}

/// Eigen's CG with septum's preconditioner, then with each of its own. Incomplete Cholesky runs in its
/// default order and in the grid's, which suits it better.
inline std::vector<Measurement> measure_eigen_cg(const Eigen::SparseMatrix<double>& a,
                                                 const Eigen::VectorXd& b, int threads, int repeat) {
  using InGridOrder = Eigen::IncompleteCholesky<double, Eigen::Lower, Eigen::NaturalOrdering<int>>;
  Eigen::setNbThreads(threads);
  return {measure_eigen_cg<septum::EigenPreconditioner<double>>("eigen-septum", a, b, threads, repeat),
          measure_eigen_cg<Eigen::DiagonalPreconditioner<double>>("eigen-diagonal", a, b, threads, repeat),
          measure_eigen_cg<Eigen::IncompleteCholesky<double>>("eigen-ic", a, b, threads, repeat),
          measure_eigen_cg<InGridOrder>("eigen-ic-natural", a, b, threads, repeat)};
}

}  // namespace bench
