#include "dual_primal/checks.hpp"

using namespace checks;

TEST_CASE("several right-hand sides together give what each gives alone") {
  const int columns = GENERATE(0, 1, 2, 5, 11);
  const int variant = GENERATE(range(0, 5));
  const std::array<septum::BddcOptions, 5> options = {{{.precision = septum::Precision::mixed},
                                                       {},
                                                       {.dense_limit = 0},
                                                       {.precision = septum::Precision::mixed, .levels = 3},
                                                       {.local_solver = LocalSolver::incomplete}}};
  const Parts parts =
      Grid{.cells = {8, 6, 6}, .fields = 2, .part = problems::ragged({8, 6, 6}, 12, 0, 3)}.subdomains();
  const problems::Sparse whole = problems::assemble(parts);
  septum::Solver solver(Operator(parts, {.block_size = 2}), {.bddc = options.at(variant)});
  MatrixXd b(whole.rows(), columns);
  for (int c = 0; c < columns; ++c)
    b.col(c) = (c == 3 ? 0 : std::pow(1e4, c - 4)) * problems::consistent_rhs(whole, c + 1);
  MatrixXd x = MatrixXd::Zero(b.rows(), columns);
  if (columns > 4) x.col(4).setLinSpaced(-1, 1);
  const MatrixXd start = x;

  const std::vector<septum::Report> reports = solver.solve_columns(b, x);
  REQUIRE(std::ssize(reports) == columns);
  for (int c = 0; c < columns; ++c) {
    const double residual = (b.col(c) - whole * x.col(c)).norm();
    CHECK(reports[c].converged);
    CHECK(residual <= 1.01e-8 * b.col(c).norm());
    CHECK(reports[c].relative_residual * b.col(c).norm() == Approx(residual).epsilon(1e-3));
    VectorXd alone = start.col(c);
    CHECK(std::abs(reports[c].iterations - solver.solve(b.col(c), alone).iterations) <= 1);
  }
}

TEST_CASE("a bad column is refused before any is solved, and a hopeless one spoils no other") {
  const Parts parts = Grid{.cells = {12, 12, 0}, .part = problems::boxes(4)}.subdomains();
  septum::Solver solver(Operator{parts}, {.bddc = {.precision = septum::Precision::mixed}});
  MatrixXd b = problems::consistent_rhs(problems::assemble(parts)).replicate(1, 3);
  MatrixXd x = MatrixXd::Zero(b.rows(), 3);
  CHECK_THROWS_WITH(solver.solve_columns(b, x.leftCols(2)), Contains("3 right-hand sides and 2 solutions"));
  CHECK_THROWS_WITH(solver.solve_columns(b.leftCols(2), b.rightCols(2)), Contains("overlap"));
  b(5, 2) = std::nan("");
  CHECK_THROWS_WITH(solver.solve_columns(b, x), Contains("must be finite"));
  CHECK(x.isZero(0));

  b(5, 2) = 1e3;
  const auto reports = solver.solve_columns(b, x);
  CHECK((reports[0].converged && reports[1].converged));
  CHECK(reports[2].status == septum::Status::inconsistent_rhs);
  x.setZero();
  CHECK(solver.solve_columns(b, x, {.max_iterations = 2})[0].status == septum::Status::max_iterations);
}

TEST_CASE("a right-hand side that the kept ones span needs no iteration, until they are forgotten") {
  const double wind = GENERATE(0.0, 1.0);
  const Parts parts =
      Grid{.cells = {16, 16, 0}, .reaction = 0.1, .part = problems::boxes(4), .wind = {wind, 0, 0}}
          .subdomains();
  const problems::Sparse whole = problems::assemble(parts);
  const Operator A(parts);
  septum::Solver solver(A, {.reuse = {.solutions = 3}});
  const auto rhs = [&](unsigned seed) { return problems::random_vector(whole.rows(), seed); };
  VectorXd x = VectorXd::Zero(whole.rows());
  for (const unsigned seed : {1, 2, 3, 4}) CHECK(solver.solve(rhs(seed), x, {.rtol = 1e-12}).iterations > 3);

  const VectorXd spanned = 2 * rhs(2) - rhs(3) + 0.5 * rhs(4);
  CHECK(solver.solve(spanned, x).iterations == 0);
  CHECK(problems::relative_error(x, problems::lu_solution(whole, spanned)) < 1e-9);
  CHECK(solver.solve(spanned, x).iterations == 0);
  CHECK(solver.solve(rhs(1), x).iterations > 3);
  solver.refresh(A);
  x.setZero();
  CHECK(solver.solve(rhs(1), x).iterations > 3);
  CHECK_THROWS_WITH(septum::Solver(A, {.reuse = {.solutions = -1}}), Contains("give 0 to 1000"));
}

TEST_CASE("FETI-DP reuses solutions, and refuses to deflate") {
  const Parts parts = Grid{.cells = {12, 12, 0}, .reaction = 0.1, .part = problems::boxes(4)}.subdomains();
  const problems::Sparse whole = problems::assemble(parts);
  septum::FetiDp solver(Operator{parts}, {.reuse = {.solutions = 2}});
  const VectorXd b = problems::random_vector(whole.rows());
  VectorXd x = VectorXd::Zero(b.size());
  CHECK(solver.solve(b, x, {.rtol = 1e-12}).iterations > 3);
  CHECK(solver.solve(VectorXd(-3 * b), x).iterations == 0);
  CHECK(problems::relative_error(x, problems::lu_solution(whole, -3 * b)) < 1e-9);
  CHECK_THROWS_WITH(septum::FetiDp(Operator{parts}, {.reuse = {.deflation = 2}}),
                    Contains("does not deflate"));
}

TEST_CASE("earlier solutions beat the last one as a start for a moving pulse") {
  const Grid grid{.cells = {32, 32, 0}, .reaction = 0.1, .part = problems::boxes(8)};
  const Operator A(grid.subdomains());
  const auto iterations = [&, nodes = grid.nodes()](int solutions) {
    septum::Solver solver(A, {.bddc = {.primal = vertices_only}, .reuse = {.solutions = solutions}});
    VectorXd b(A.owned_size());
    VectorXd x = VectorXd::Zero(b.size());
    int total = 0;
    for (int step = 0; step < 40; ++step) {
      for (int i = 0; i < b.size(); ++i)
        b[i] = std::exp(-std::pow(nodes[i][0] + 0.3 * nodes[i][1] - 8 - 0.2 * step, 2) / 8);
      const septum::Report report = solver.solve(b, x);
      CHECK(report.converged);
      total += report.iterations;
    }
    return total;
  };
  CHECK(2 * iterations(10) < iterations(0));
}

TEST_CASE("deflation removes the outlying eigenvalues, at either end") {
  // Without a preconditioner the spectrum is known: 1 to 2, and six outliers.
  const int n = 400;
  VectorXd diagonal = VectorXd::LinSpaced(n, 1, 2);
  diagonal.head(6) << 1e-3, 1e-2, 1e-1, 10, 100, 1000;
  const problems::Sparse a = MatrixXd(diagonal.asDiagonal()).sparseView();
  struct Identity {
    static void apply(std::span<const double> r, std::span<double> z) { std::ranges::copy(r, z.begin()); }
  };
  const septum::AssembledOperator A(a);
  septum::Solver solver(A, Identity(), {.reuse = {.deflation = 6}});
  std::vector<septum::Report> reports;
  for (unsigned seed = 1; seed <= 6; ++seed) {
    const VectorXd b = problems::random_vector(n, seed);
    VectorXd x = VectorXd::Zero(n);
    reports.push_back(solver.solve(b, x));
    CHECK((b - a * x).norm() <= 1.01e-8 * b.norm());
  }
  CHECK(condition(reports.front()) == Approx(1e6).epsilon(0.01));
  CHECK(condition(reports.back()) < 2.05);
  // The bound of CG for a condition number of 2.
  CHECK(reports.back().iterations <= 12);
}

TEST_CASE("deflation shortens BDDC's solves where inclusions cross the interface") {
  const septum::Precision precision = GENERATE(septum::Precision::full, septum::Precision::mixed);
  const Parts parts =
      Grid{
          .cells = {24, 24, 0}, .part = problems::boxes(6), .rho = problems::random_coefficient(100, 1, true)}
          .subdomains();
  septum::Solver solver(Operator{parts}, {.bddc = {.scaling = Scaling::multiplicity, .precision = precision},
                                          .reuse = {.deflation = 20}});
  const int first = check_residual(solver, parts).iterations;
  for (int k = 0; k < 4; ++k) check_residual(solver, parts);
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(whole, 7);
  VectorXd x = VectorXd::Zero(b.size());
  CHECK(4 * solver.solve(b, x).iterations < 3 * first);
  CHECK((b - whole * x).norm() <= 1.01e-8 * b.norm());
}
