// An assembled matrix: through septum's Solver, and inside Eigen's CG.
#include <iostream>
#include <septum/eigen.hpp>

int main() {
  // Stands for your code: the five-point Laplacian on 150 x 150 points.
  constexpr int side = 150;
  constexpr int n = side * side;
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < n; ++i) {
    entries.emplace_back(i, i, 4);
    if (i % side > 0) entries.insert(entries.end(), {{i, i - 1, -1}, {i - 1, i, -1}});
    if (i >= side) entries.insert(entries.end(), {{i, i - side, -1}, {i - side, i, -1}});
  }
  Eigen::SparseMatrix<double> A(n, n);
  A.setFromTriplets(entries.begin(), entries.end());
  const Eigen::VectorXd b = Eigen::VectorXd::Ones(n);

  septum::Solver solver(A);                      // set up once
  Eigen::VectorXd x = Eigen::VectorXd::Zero(n);  // the initial guess
  const septum::Report report = solver.solve(b, x);
  std::cout << solver.summary() << describe(report.status) << " in " << report.iterations << " steps\n";

  using Preconditioner = septum::EigenPreconditioner<double>;
  Eigen::ConjugateGradient<Eigen::SparseMatrix<double>, Eigen::Lower | Eigen::Upper, Preconditioner> cg(A);
  const Eigen::VectorXd y = cg.setTolerance(1e-8).solve(b);

  return (b - A * x).norm() < 2e-8 * b.norm() && (b - A * y).norm() < 2e-8 * b.norm() ? 0 : 1;
}
