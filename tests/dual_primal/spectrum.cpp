#include <catch2/catch.hpp>

#include "dual_primal/checks.hpp"

using namespace checks;

TEST_CASE("the coarse space of 3 x 3 x 3 boxes has 8 vertices, 36 edges and 54 faces for each field") {
  const Parts parts = Grid{.cells = {9, 9, 9}, .fields = 2, .part = problems::boxes(3)}.subdomains();
  CHECK(summary_of(parts, 2, {.primal = vertices_only}).coarse_size == 2 * 8);
  CHECK(summary_of(parts, 2, {.primal = {.faces = false}}).coarse_size == 2 * (8 + 36));
  CHECK(summary_of(parts, 2, {.primal = {false, true, false}}).coarse_size == 2 * 36);
  CHECK(summary_of(parts, 2, {.primal = {false, false, true}}).coarse_size == 2 * 54);
  CHECK(summary_of(parts, 2).coarse_size == 2 * (8 + 36 + 54));
  CHECK(summary_of(parts, 2).interface_size == 2 * (1000 - 512));
}

TEST_CASE("in two dimensions the class of two subdomains is an edge") {
  const Parts parts = Grid{.cells = {9, 9, 0}, .part = problems::boxes(3)}.subdomains();
  CHECK(summary_of(parts, 1, {.primal = {.faces = false}}).coarse_size == 4 + 12);
}

TEST_CASE("the preconditioner is symmetric, and its smallest eigenvalue is 1") {
  const auto scaling = GENERATE(Scaling::multiplicity, Scaling::coefficient, Scaling::stiffness,
                                Scaling::deluxe, Scaling::coupled_deluxe);
  const int dense_limit = GENERATE(0, 1000);
  const Parts parts = Grid{
      .cells = {4, 4, 3}, .fields = 2, .part = problems::ragged({4, 4, 3}, 5, 0, 3), .rho = [](Cell c) {
        return 1.0 + c[0];
      }}.subdomains();
  const septum::SubassembledOperator A(parts, {.block_size = 2});
  const MatrixXd m = problems::matrix_of(septum::Bddc(A, {.scaling = scaling, .dense_limit = dense_limit}));
  CHECK((m - m.transpose()).norm() < 1e-12 * m.norm());
  CHECK(problems::preconditioned_spectrum(problems::assemble(parts), m)[0] == Approx(1).margin(1e-4));
}

TEST_CASE("dense or sparse, CHOLMOD or Eigen, single or double: it is one preconditioner") {
  const Parts parts =
      Grid{.cells = {6, 4, 4}, .fields = 2, .part = problems::ragged({6, 4, 4}, 4, 0.02, 5)}.subdomains();
  const auto full = septum::Precision::full;
  const VectorXd expected = spectrum(parts, 2, {.scaling = Scaling::deluxe, .precision = full});
  CHECK(expected[0] == Approx(1).margin(1e-7));
  const auto differs = [&](const septum::BddcOptions& options) {
    return (spectrum(parts, 2, options) - expected).cwiseAbs().maxCoeff();
  };
  CHECK(differs({.scaling = Scaling::deluxe, .precision = full, .dense_limit = 0}) < 1e-7);
  CHECK(differs({.scaling = Scaling::deluxe, .local_solver = septum::LocalSolver::eigen, .precision = full}) <
        1e-7);
  CHECK(differs({.scaling = Scaling::deluxe}) < 1e-4);
  CHECK(summary_of(parts, 2).single_precision_subdomains == 4);
  CHECK(summary_of(parts, 2, {.precision = full}).single_precision_subdomains == 0);
}

TEST_CASE("the Lanczos estimates are the extreme eigenvalues") {
  const Parts parts = Grid{.cells = {16, 16, 0}, .part = problems::ragged({16, 16, 0}, 9, 0, 2)}.subdomains();
  const septum::BddcOptions options{.primal = vertices_only, .scaling = Scaling::multiplicity};
  const septum::Report report = check_solves(parts, 1, options);
  CHECK(report.lambda_max == Approx(spectrum(parts, 1, options).maxCoeff()).epsilon(1e-3));
  CHECK(report.lambda_min == Approx(1).epsilon(1e-2));
}

TEST_CASE("the condition number does not grow with the number of subdomains") {
  const auto largest = [](int boxes) {
    const Parts parts = Grid{.cells = {6 * boxes, 6 * boxes, 0}, .part = problems::boxes(6)}.subdomains();
    const septum::SubassembledOperator A(parts);
    const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
    VectorXd x = VectorXd::Zero(b.size());
    return septum::Solver(A, {.bddc = {.primal = vertices_only}}).solve(b, x).lambda_max;
  };
  CHECK(largest(16) < 1.1 * largest(6));
}

TEST_CASE("scalings that see the coefficients are immune to jumps between subdomains") {
  const Parts parts = Grid{
      .cells = {12, 12, 0}, .part = problems::boxes(4), .rho = [](Cell c) {
        return (c[0] / 4 + c[1] / 4) % 2 == 0 ? 1e3 : 1e-3;
      }}.subdomains();
  CHECK(spectrum(parts, 1, {.scaling = Scaling::multiplicity}).maxCoeff() > 1e4);
  for (const auto scaling : {Scaling::coefficient, Scaling::stiffness, Scaling::deluxe, Scaling::automatic}) {
    CHECK(spectrum(parts, 1, {.scaling = scaling}).maxCoeff() < 1.1);
  }
}

TEST_CASE("with two subdomains, coupled deluxe scaling is exact on a face") {
  // D_1 S_1^-1 D_1^T + D_2 S_2^-1 D_2^T = (S_1 + S_2)^-1
  const Parts parts = Grid{.cells = {8, 4, 0},
                           .fields = 2,
                           .reaction = 0.1,
                           .part = [](Cell c) { return c[0] + c[1] % 2 < 4 ? 0 : 1; },
                           .rho = [](Cell c) { return 1.0 + c[0] * c[1]; }}
                          .subdomains();
  CHECK(spectrum(parts, 2, {.scaling = Scaling::coupled_deluxe}).maxCoeff() == Approx(1).margin(1e-4));
  CHECK(spectrum(parts, 2, {.scaling = Scaling::deluxe}).maxCoeff() > 1.001);
}

TEST_CASE("an ill-conditioned subdomain stays in double precision") {
  const Parts parts = Grid{
      .cells = {12, 6, 0}, .part = problems::boxes(6), .rho = [](Cell c) {
        return c[0] == 5 && c[1] % 4 == 1 ? 1e8 : 1;
      }}.subdomains();
  CHECK(summary_of(parts, 1).single_precision_subdomains == 1);
  CHECK(spectrum(parts, 1, {})[0] == Approx(1).margin(1e-3));
}

TEST_CASE("single-precision storage costs neither accuracy nor iterations") {
  // The subdomains are well conditioned and the whole is not, so that smooth vectors feel the rounding.
  const auto [cells, side, contrast] = GENERATE(table<Cell, int, double>({{{48, 48, 0}, 6, 1},
                                                                          {{3000, 4, 0}, 4, 1},
                                                                          {{48, 48, 0}, 6, 1e3},
                                                                          {{48, 48, 0}, 6, 1e6},
                                                                          {{48, 48, 0}, 6, 1e9}}));
  const Parts parts = Grid{
      .cells = cells, .part = problems::boxes(side), .rho = [contrast = contrast](Cell c) {
        return c[0] / 12 == 1 && c[1] / 12 == 1 ? 1.1 * contrast : 1.1;
      }}.subdomains();
  const septum::SubassembledOperator A(parts);
  VectorXd b = problems::random_vector(A.owned_size());
  b.array() -= b.mean();
  const auto solve = [&, contrast = contrast](septum::Precision precision) {
    VectorXd x = VectorXd::Zero(b.size());
    const septum::Report report =
        septum::Solver(A, {{.rtol = std::max(1e-9, 1e-13 * contrast)}, {.precision = precision}}).solve(b, x);
    CHECK(report.converged);
    return report.iterations;
  };
  CAPTURE(cells, contrast);
  CHECK(solve(septum::Precision::automatic) <= solve(septum::Precision::full) + 2);
}
