#include <catch2/catch.hpp>

#include "choice/solving.hpp"

#include <septum/eigen.hpp>

namespace {

using Catch::Contains;
using choice::operator_of;
using choice::shifted;
using choice::solve;
using choice::Sparse;
using Eigen::VectorXd;

const septum::SolverOptions once{.expected_solves = 1};

choice::System rough() { return choice::of(choice::inclusions(1e6, 4)); }

/// Its two fields are tied to each other at each node.
choice::System tied() {
  choice::System system = choice::bidomain();
  for (Eigen::Index i = 0; i < system.a.rows(); ++i) {
    system.a.coeffRef(i, i) += 100;
    system.a.coeffRef(i, i ^ 1) -= 100;
  }
  return system;
}

choice::System free_body() {
  const problems::Grid grid{.cells = {14, 14, 16}, .fields = 3, .elastic = true};
  return {problems::assemble(grid.subdomains()), 3, grid.rigid_body_modes()};
}

/// Copies of a matrix along the diagonal.
Sparse side_by_side(const std::vector<Sparse>& blocks) {
  std::vector<Eigen::Triplet<double>> entries;
  Eigen::Index n = 0;
  for (const Sparse& block : blocks) {
    for (Eigen::Index j = 0; j < block.outerSize(); ++j) {
      for (Sparse::InnerIterator entry(block, j); entry; ++entry)
        entries.emplace_back(n + entry.row(), n + entry.col(), entry.value());
    }
    n += block.rows();
  }
  Sparse a(n, n);
  a.setFromTriplets(entries.begin(), entries.end());
  return a;
}

/// The iterations of a solve, which multigrid must have seen through.
int solve_by_multigrid(const choice::System& system) {
  septum::Solver solver(operator_of(system), once);
  const int iterations = solve(solver, system.a);
  CHECK_THAT(solver.summary().method, Contains("multigrid"));
  return iterations;
}

}  // namespace

TEST_CASE("for one solve a definite matrix gets multigrid, whose eigenvalues end at 1") {
  const auto make = GENERATE(choice::diffusion, choice::bidomain, choice::elasticity, rough, tied, free_body);
  const choice::System system = make().shuffled(1);
  const VectorXd b = problems::consistent_rhs(system.a);
  std::array<VectorXd, 2> x = {VectorXd::Zero(b.size()), VectorXd::Zero(b.size())};
  for (const int threads : {1, 3}) {
    septum::Solver solver(operator_of(system, threads), once);
    const septum::Report report = solver.solve(b, x.at(threads / 2));
    CAPTURE(solver.summary());
    CHECK_THAT(solver.summary().method, Contains("multigrid"));
    CHECK_THAT(solver.summary().reason, Contains("1 solve"));
    CHECK(report.iterations <= 30);
    CHECK(report.lambda_max == Approx(0.95).margin(0.0501));
  }
  CHECK(choice::residual(system.a, b, x[0]) < 1.01e-8);
  CHECK((x[0] - x[1]).norm() == 0);
}

TEST_CASE("the iterations of multigrid hardly grow with the grid") {
  const int coarse = solve_by_multigrid({problems::finite_differences({110, 110, 0})});
  CHECK(solve_by_multigrid({problems::finite_differences({330, 330, 0})}) <= coarse + 3);
}

TEST_CASE("the expected solves decide between multigrid and BDDC") {
  const auto method = [](const auto& A, int solves) {
    return septum::Solver(A, {.expected_solves = solves}).summary().method;
  };
  CHECK_THAT(method(problems::finite_differences({30, 30, 30}), 0), Contains("multigrid"));
  CHECK_THAT(method(operator_of(choice::elasticity()), 0), Contains("BDDC"));

  const problems::Parts parts =
      problems::Grid{.cells = {18, 18, 18}, .fields = 2, .part = problems::boxes(6)}.subdomains();
  const septum::SubassembledOperator A(parts, {.block_size = 2});
  CHECK_THAT(method(A, 2), Contains("multigrid"));
  CHECK_THAT(method(A, 0), Contains("BDDC"));
  CHECK_THAT(method(A, 1000), Contains("BDDC"));
  CHECK_THAT(septum::Solver(A, {.bddc = {.levels = 2}, .expected_solves = 1}).summary().method,
             Contains("BDDC"));
  CHECK_THAT(septum::Solver(A, once, septum::PrimalVertices{}).summary().method, Contains("BDDC"));
  CHECK_THROWS_WITH(method(A, -1), Contains("expected_solves is -1"));
}

TEST_CASE("multigrid copes with any scale, penalties, floating pieces, a well and rows of zeros") {
  const Sparse a = choice::diffusion().shuffled(2).a;
  const auto n = static_cast<int>(a.rows());
  const int plain = solve_by_multigrid({a});
  for (const double scale : {1e-120, -1.0, 1e120}) CHECK(solve_by_multigrid({scale * a}) <= plain + 1);

  const VectorXd units = (10 * problems::random_vector(n)).array().exp();
  CHECK(solve_by_multigrid({units.asDiagonal() * shifted(a, 1e-4) * units.asDiagonal()}) <= 3 * plain);

  std::vector<Sparse> pieces(50, choice::of({.cells = {2, 2, 2}}).a);
  pieces.insert(pieces.end(), {a, Sparse(2, 2), choice::of({.cells = {8, 8, 8}}).a});
  CHECK(solve_by_multigrid({side_by_side(pieces)}) <= plain + 3);

  Sparse links(n, n);
  std::vector<Eigen::Triplet<double>> well;
  for (int i = 5; i < n; i += 5)
    well.insert(well.end(), {{i, i, 1e-3}, {0, 0, 1e-3}, {i, 0, -1e-3}, {0, i, -1e-3}});
  links.setFromTriplets(well.begin(), well.end());
  CHECK(solve_by_multigrid({a + links}) <= plain + 3);

  Sparse held = a;
  for (int i = 0; i < 300; ++i) held.coeffRef(i, i) = 1e30;
  CHECK(solve_by_multigrid({held}) <= 2 * plain);
}

TEST_CASE("a dominant diagonal leaves multigrid nothing to coarsen") {
  problems::Parts parts = problems::Grid{.cells = {22, 22, 22}, .part = problems::boxes(11)}.subdomains();
  for (auto& part : parts) part.matrix = shifted(part.matrix, 100);
  const septum::SubassembledOperator A(parts);
  septum::Solver solver(A, once);
  CHECK(solve(solver, problems::assemble(parts)) <= 4);
  CHECK_THAT(solver.summary().method, Contains("multigrid"));
  CHECK(solver.summary().coarse_size == 0);
}

TEST_CASE("multigrid gives way where it is slow, or the matrix is indefinite") {
  // The signs hide the smooth mode.
  const Sparse laplacian = problems::finite_differences({300, 300, 0});
  const VectorXd signs = problems::random_vector(laplacian.rows()).array().sign();
  const Sparse hidden = signs.asDiagonal() * laplacian * signs.asDiagonal();
  const Sparse waves = shifted(problems::finite_differences({24, 24, 24}), -0.06);
  for (const Sparse& a : {hidden, waves}) {
    septum::Solver solver(a, {.expected_solves = 4});
    solve(solver, a);
    CHECK_THAT(solver.summary().method, !Contains("multigrid"));
  }
}

TEST_CASE("for Eigen's solvers, multigrid is a symmetric linear map") {
  const Sparse a = problems::finite_differences({30, 30, 30});
  const septum::EigenPreconditioner<double> m(a);
  REQUIRE_THAT(m.summary().method, Contains("multigrid"));
  const VectorXd u = problems::random_vector(a.rows());
  const VectorXd v = a * u;
  const VectorXd mu = m.solve(u);
  const VectorXd mv = m.solve(v);
  CHECK(v.dot(mu) == Approx(u.dot(mv)).epsilon(1e-12));
  CHECK((m.solve(VectorXd(u + v)) - mu - mv).norm() < 1e-12 * mu.norm());
}
