#include <catch2/catch.hpp>
#include <complex>

#include "choice/solving.hpp"

TEST_CASE("a complex Hermitian matrix gets BDDC and multigrid too") {
  using Complex = std::complex<double>;
  const choice::Sparse real = choice::shifted(choice::diffusion().a, 1e-3);
  const Eigen::VectorXcd phases =
      (Complex(0, 0.02) * Eigen::VectorXd::LinSpaced(real.rows(), 0, 100)).array().exp();
  Eigen::SparseMatrix<Complex> a =
      phases.asDiagonal() * real.cast<Complex>() * phases.conjugate().asDiagonal();
  a.diagonal() = real.diagonal().cast<Complex>();
  const Eigen::VectorXcd expected = problems::random_vector(a.rows()).cast<Complex>();
  Eigen::VectorXcd x = Eigen::VectorXcd::Zero(a.rows());
  const bool is_split = GENERATE(true, false);
  // Any option for BDDC rules out multigrid.
  septum::Solver solver(a, is_split ? septum::SolverOptions{.bddc = {.precision = septum::Precision::mixed}}
                                    : septum::SolverOptions{.expected_solves = 1});
  const septum::Report report = solver.solve(Eigen::VectorXcd(a * expected), x);
  CHECK_THAT(solver.summary().method, Catch::Contains(is_split ? "BDDC" : "multigrid"));
  CHECK(report.iterations <= 20);
  CHECK((x - expected).norm() < 1e-5 * expected.norm());
}
