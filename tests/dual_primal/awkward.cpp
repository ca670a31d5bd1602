#include <catch2/catch.hpp>

#include <random>
#include <set>

#include "dual_primal/checks.hpp"

using namespace checks;

TEST_CASE("awkward decompositions need no help") {
  const int fields = GENERATE(1, 2);
  const septum::BddcOptions options{
      .primal = GENERATE(values<septum::Primal>({{}, vertices_only, {false, false, false}})),
      .dense_limit = GENERATE(0, 1000)};
  const auto check = [&](Grid grid) {
    grid.fields = fields;
    const Parts parts = grid.subdomains();
    CHECK(summary_of(parts, fields, options).shifted_subdomains == 0);
    return check_solves(parts, fields, options);
  };
  SECTION("one subdomain") { CHECK(check({.cells = {3, 3, 3}}).iterations == 0); }
  SECTION("two floating subdomains") { check({.cells = {6, 3, 0}, .part = problems::boxes(3)}); }
  SECTION("a line") { check({.cells = {12, 0, 0}, .part = problems::boxes(3)}); }
  SECTION("slabs, without vertices") { check({.cells = {9, 2, 2}, .part = problems::boxes(3)}); }
  SECTION("no interiors") { check({.cells = {3, 3, 3}, .part = problems::boxes(1)}); }
  SECTION("subdomains of many islands") {
    check({.cells = {8, 3, 0}, .part = [](Cell c) { return c[0] / 2 % 2; }});
  }
  SECTION("a checkerboard") {
    check({.cells = {5, 5, 0}, .part = [](Cell c) { return (c[0] + c[1]) % 2; }});
  }
  SECTION("a subdomain inside another") {
    check({.cells = {6, 6, 0}, .part = [](Cell c) { return c[0] / 2 == 1 && c[1] / 2 == 1 ? 1 : 0; }});
  }
  SECTION("separate bodies, one of them inside a single subdomain") {
    check({.cells = {11, 3, 0}, .part = [](Cell c) { return c[0] % 4 == 3 ? -1 : c[0] > 7 ? 0 : c[1] % 2; }});
  }
}

TEST_CASE("random partitions, coefficients and options give the direct solution") {
  const unsigned seed = GENERATE(range(0U, 60U));
  CAPTURE(seed);
  std::mt19937 random(seed);
  const auto pick = [&](int choices) { return static_cast<int>(random() % choices); };
  const Cell cells = pick(2) == 0 ? Cell{4, 3 + pick(2), 3} : Cell{6 + pick(5), 7, 0};
  const VectorXd exponents = 1.5 * problems::random_vector(1000, seed);
  const Grid grid{.cells = cells,
                  .fields = 1 + pick(2),
                  .reaction = pick(3) == 0 ? 0.1 : 0,
                  .part = problems::ragged(cells, 2 + pick(12), 0.1 * pick(3), seed),
                  .rho = [&](Cell c) { return std::pow(10, exponents[c[0] + 10 * (c[1] + 10 * c[2])]); }};
  const septum::BddcOptions options{
      .primal = {pick(2) == 0, pick(2) == 0, pick(2) == 0},
      .scaling = std::array{Scaling::stiffness, Scaling::deluxe, Scaling::automatic}[pick(3)],
      .local_solver = pick(2) == 0 ? septum::LocalSolver::eigen : septum::LocalSolver::automatic,
      .dense_limit = std::array{0, 30, 1000}[pick(3)]};
  const septum::Report report = check_solves(grid.subdomains(), grid.fields, options);
  if (report.iterations > 0) CHECK(report.lambda_min > 0.99);
}

TEST_CASE("Dirichlet rows may lie on the interface, however they are written") {
  const septum::BddcOptions options{.dense_limit = GENERATE(0, 1000)};
  const Parts floating = Grid{.cells = {9, 9, 0}, .part = problems::boxes(3)}.subdomains();
  const auto chosen = [](GlobalIndex index) { return index < 20; };
  Parts parts = floating;
  problems::clamp(parts, chosen);
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  VectorXd expected = problems::direct_solution(problems::assemble(parts), b);
  const auto check = [&](const VectorXd& rhs) {
    VectorXd x = VectorXd::Zero(b.size());
    const septum::SubassembledOperator A(parts);
    CHECK(A.kernel_dimension() == 0);
    const septum::Report report = septum::Solver(A, {.bddc = options}).solve(rhs, x);
    CHECK(report.converged);
    CHECK(report.iterations < 12);
    CHECK(problems::relative_error(x.tail(80), expected.tail(80)) < 1e-6);
  };
  VectorXd free_rhs = b;
  free_rhs.head(20).setZero();

  SECTION("as rows of the identity, which make no coarse unknowns") {
    check(b);
    CHECK(summary_of(parts, 1).coarse_size <= summary_of(floating, 1).coarse_size);
  }
  SECTION("as unit rows in a tiny matrix") {
    for (auto& part : parts) part.matrix *= 1e-10;
    problems::clamp(parts, chosen);
    check(1e-10 * free_rhs);
  }
  SECTION("with the diagonal in one sharer and zero rows in the others") {
    problems::clamp(parts, chosen, 0);
    std::set<GlobalIndex> done;
    for (auto& [matrix, indices, coefficients] : parts) {
      for (int i = 0; i < matrix.rows(); ++i) {
        if (chosen(indices[i]) && done.insert(indices[i]).second) matrix.coeffRef(i, i) = 1;
      }
    }
    check(b);
  }
  SECTION("as a penalty of 1e30") {
    parts = floating;
    for (auto& [matrix, indices, coefficients] : parts) {
      for (int i = 0; i < matrix.rows(); ++i) matrix.coeffRef(i, i) += chosen(indices[i]) ? 1e30 : 0;
    }
    check(free_rhs);
  }
}

TEST_CASE("stored zeros and tiny entries do not hide the pieces of a subdomain") {
  Parts parts = Grid{.cells = {8, 3, 0}, .part = [](Cell c) { return c[0] / 2 % 2; }}.subdomains();
  const GlobalIndex coarse_size = summary_of(parts, 1).coarse_size;
  const double link = GENERATE(0.0, -1e-25);
  for (auto& part : parts) part.matrix.coeffRef(0, 11) = part.matrix.coeffRef(11, 0) = link;
  CHECK(summary_of(parts, 1).coarse_size == coarse_size);
  check_solves(parts, 1);
}

TEST_CASE("the scale of the matrix and of the right-hand side does not matter") {
  Parts parts = Grid{.cells = {8, 8, 0}, .fields = 2, .part = problems::boxes(4)}.subdomains();
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  const VectorXd expected = problems::direct_solution(problems::assemble(parts), b);
  const auto [of_matrix, of_rhs] =
      GENERATE(table<double, double>({{1e-60, 1}, {1e60, 1}, {1, 1e-200}, {1, 1e200}}));
  for (auto& part : parts) part.matrix *= of_matrix;
  VectorXd x = VectorXd::Zero(b.size());
  const septum::SubassembledOperator A(parts, {.block_size = 2});
  const septum::Report report =
      septum::Solver(A, {.bddc = {.dense_limit = GENERATE(0, 1000)}}).solve(VectorXd(of_rhs * b), x);
  CHECK(report.converged);
  CHECK(report.iterations < 10);
  CHECK(problems::relative_error(x * (of_matrix / of_rhs), expected) < 1e-6);
}

TEST_CASE("a kernel that is not constant") {
  // D A D has the kernel D^-1 1.
  Parts parts = Grid{.cells = {8, 8, 0}, .part = problems::boxes(GENERATE(3, 8))}.subdomains();
  const VectorXd d = problems::random_vector(81).array() + 2;
  for (auto& part : parts) {
    const VectorXd local = d(part.indices);
    part.matrix = local.asDiagonal() * part.matrix * local.asDiagonal();
  }
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = VectorXd::Zero(81);
  septum::SubassembledOperator A(parts);
  const septum::SolverOptions options{.bddc = {.dense_limit = GENERATE(0, 1000)}};

  SECTION("is honoured when given") {
    A.set_kernel(d.cwiseInverse());
    CHECK(A.kernel_dimension() == 1);
    CHECK(septum::Solver(A, options).solve(b, x).converged);
    CHECK(problems::relative_error(x, problems::direct_solution(whole, b)) < 1e-6);
  }
  SECTION("does not stop a consistent system when it is not given") {
    CHECK(septum::Solver(A, options).solve(b, x).converged);
    CHECK((b - whole * x).norm() < 1.01e-8 * b.norm());
  }
  SECTION("gives no false convergence on an inconsistent one") {
    CHECK_FALSE(septum::Solver(A, options).solve(VectorXd(b + d.cwiseInverse()), x).converged);
    CHECK(x.allFinite());
  }
}

TEST_CASE("a subdomain that averages cannot hold is shifted") {
  // With alternating signs the kernel has average zero on an edge of four nodes.
  Parts parts = Grid{.cells = {6, 3, 0}, .part = problems::boxes(3)}.subdomains();
  for (auto& [matrix, indices, coefficients] : parts) {
    VectorXd sign(matrix.rows());
    for (int i = 0; i < sign.size(); ++i) sign[i] = indices[i] < 14 ? 1 : -1;
    matrix = sign.asDiagonal() * matrix * sign.asDiagonal();
  }
  const problems::Sparse whole = problems::assemble(parts);
  septum::Solver solver(septum::SubassembledOperator{parts}, {.bddc = {.dense_limit = GENERATE(0, 1000)}});
  const VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = VectorXd::Zero(b.size());
  CHECK(solver.summary().shifted_subdomains == 2);
  CHECK(solver.solve(b, x).converged);
  CHECK((b - whole * x).norm() < 1.01e-8 * b.norm());
}

TEST_CASE("one thread and two give the same bits") {
  // Subdomains large enough for METIS to order them, and vectors long enough to be shared out.
  const Parts parts =
      Grid{.cells = {100, 100, 0}, .fields = 2, .part = problems::boxes(GENERATE(5, 50))}.subdomains();
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  std::array<VectorXd, 2> x = {VectorXd::Zero(b.size()), VectorXd::Zero(b.size())};
  for (const int threads : {1, 2}) {
    const septum::SubassembledOperator A(parts, {.block_size = 2, .threads = threads});
    CHECK(septum::Solver(A).solve(b, x[threads - 1]).converged);
  }
  CHECK(x[0] == x[1]);
}

TEST_CASE("a Solver outlives its operator, and starts from the guess") {
  const Parts parts = Grid{.cells = {12, 12, 0}, .part = problems::ragged({12, 12, 0}, 7, 0, 1)}.subdomains();
  auto first = septum::Solver(septum::SubassembledOperator(parts));
  auto solver = std::move(first);
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  std::vector<double> x(b.size(), 0);
  const int from_zero = solver.solve(b, x).iterations;
  CHECK(solver.solve(b, x).iterations == 0);
  x[5] += 1e-5;
  const septum::Report again = solver.solve(b, x);
  CHECK(again.converged);
  CHECK(again.iterations < from_zero);
}

TEST_CASE("identity matrices on either side of the size thresholds") {
  const int n = GENERATE(1, 2, 15, 16, 17, 1999, 2000, 2049, 4096, 4097, 16385);
  problems::Sparse identity(n, n);
  identity.setIdentity();
  std::vector<GlobalIndex> indices(n);
  std::iota(indices.begin(), indices.end(), 0);
  const int copies = GENERATE(1, 2);
  const VectorXd b = problems::random_vector(n);
  VectorXd x = VectorXd::Zero(n);
  CHECK(
      septum::Solver(septum::SubassembledOperator(Parts(copies, {identity, indices}))).solve(b, x).converged);
  CHECK(problems::relative_error(copies * x, b) < 1e-8);
}
