// More levels, FETI-DP, and matrices that are not symmetric positive semidefinite.

#include <catch2/catch.hpp>

#include <random>

#include "dual_primal/checks.hpp"

using namespace checks;
using septum::FetiDpPreconditioner;

TEST_CASE("any number of levels gives a symmetric preconditioner with eigenvalues from 1") {
  const int levels = GENERATE(3, 4, 5);
  const int fields = GENERATE(1, 2);
  const Grid grid{.cells = {16, 16, 0}, .fields = fields, .part = problems::boxes(2)};
  const Parts parts = GENERATE(false, true) ? clamped(grid) : grid.subdomains();
  const septum::Bddc M(Operator(parts, {.block_size = fields}),
                       {.levels = levels, .coarsening = levels == 3 ? 0 : 2});
  CHECK(M.summary().levels == levels);
  CHECK(M.summary().coarsest_size < M.summary().coarse_size / 2);
  const MatrixXd m = problems::matrix_of(M);
  CHECK((m - m.transpose()).norm() < 1e-11 * m.norm());
  const VectorXd eigenvalues = problems::preconditioned_spectrum(problems::assemble(parts), m);
  CHECK(eigenvalues.minCoeff() == Approx(1).margin(1e-3));
  CHECK(eigenvalues.maxCoeff() < std::pow(2, levels - 1));
}

TEST_CASE("boxes are grouped into boxes") {
  const Parts parts = Grid{.cells = {24, 24, 24}, .part = problems::boxes(3)}.subdomains();
  // 2 x 2 x 2 groups have 12 faces, 6 edges and a vertex.
  const septum::Summary summary = summary_of(parts, 1, {.levels = 3});
  CHECK(summary.coarse_size == 15 * 15 * 15 - 512);
  CHECK(summary.coarsest_size >= 19);
  CHECK(summary.coarsest_size <= 2 * 19);
}

TEST_CASE("more levels than the subdomains allow end in a direct solve") {
  const int side = GENERATE(8, 4, 2);
  const Parts parts = Grid{.cells = {8, 8, 0}, .part = problems::boxes(side)}.subdomains();
  CHECK(summary_of(parts, 1, {.levels = 1000}).levels < 7);
  check_solves(parts, 1, {.levels = 1000});
}

TEST_CASE("Solver adds a level when the coarse solve would dominate") {
  // With one element to a subdomain, the coarse problem is the whole problem.
  const Parts parts = Grid{.cells = {24, 24, 24}, .fields = 2, .part = problems::boxes(1)}.subdomains();
  septum::Solver solver(Operator(parts, {.block_size = 2, .threads = 2}));
  CHECK(solver.summary().levels > 2);
  CHECK(solver.summary().coarsest_size < solver.summary().coarse_size / 3);
  CHECK(check_residual(solver, parts).iterations < 20);
  CHECK(summary_of(Grid{.cells = {24, 24, 24}, .part = problems::boxes(4)}.subdomains(), 1).levels == 2);
}

TEST_CASE("random problems with more levels, and with FETI-DP, give the direct solution") {
  const unsigned seed = GENERATE(range(0U, 40U));
  CAPTURE(seed);
  std::mt19937 random(seed);
  const auto pick = [&](int choices) { return static_cast<int>(random() % choices); };
  const Cell cells = pick(2) == 0 ? Cell{5, 3 + pick(2), 3} : Cell{8 + pick(5), 9, 0};
  const auto ragged = problems::ragged(cells, 2 + pick(25), 0.1 * pick(3), seed);
  const bool two_bodies = pick(3) == 0;
  const Grid grid{.cells = cells,
                  .fields = 1 + pick(2),
                  .reaction = pick(3) == 0 ? 0.1 : 0,
                  .part = [&](Cell c) { return two_bodies && c[0] == 2 ? -1 : ragged(c); },
                  .rho = problems::random_coefficient(1e3, seed)};
  const Parts parts = pick(3) == 0 ? clamped(grid) : grid.subdomains();
  const septum::BddcOptions options{
      .primal = {pick(2) == 0, pick(2) == 0, pick(2) == 0, pick(3) == 0 ? 5.0 : 0},
      .scaling = std::array{Scaling::stiffness, Scaling::deluxe, Scaling::automatic}[pick(3)],
      .dense_limit = 1000 * pick(2),
      .levels = 3 + pick(2),
      .coarsening = 2 + pick(3)};
  const septum::Report report = check_solves(parts, grid.fields, options);
  if (report.iterations > 0) CHECK(report.lambda_min > 0.99);

  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = problems::random_vector(b.size(), 5);
  septum::FetiDp dual(
      Operator(parts, {.block_size = grid.fields}),
      {.krylov = {.rtol = 1e-11},
       .primal = options.primal,
       .scaling = options.scaling,
       .preconditioner = pick(2) == 0 ? FetiDpPreconditioner::lumped : FetiDpPreconditioner::dirichlet,
       .dense_limit = options.dense_limit});
  CHECK(dual.solve(b, x).converged);
  CHECK(problems::relative_error(x, problems::direct_solution(whole, b)) < 1e-6);
}

TEST_CASE("FETI-DP has the largest eigenvalue of BDDC", "[figures]") {
  const auto scaling =
      GENERATE(Scaling::multiplicity, Scaling::stiffness, Scaling::deluxe, Scaling::coupled_deluxe);
  const auto primal = GENERATE(values<septum::Primal>({vertices_only, {}, {.adaptive_threshold = 2}}));
  const Cell cells = {7, 6, 5};
  const Parts parts = Grid{.cells = cells,
                           .fields = 2,
                           .part = problems::partitioned(cells, 8),
                           .rho = problems::random_coefficient(30, 2)}
                          .subdomains();
  const double expected = spectrum(parts, 2, {.primal = primal, .scaling = scaling}).maxCoeff();
  septum::FetiDpOptions options{.krylov = {.rtol = 1e-12}, .primal = primal, .scaling = scaling};
  const Operator A(parts, {.block_size = 2});
  const septum::Report dirichlet = check_residual(septum::FetiDp(A, options), parts);
  CAPTURE(dirichlet.lambda_max / expected - 1);
  CHECK(dirichlet.lambda_max == Approx(expected).epsilon(0.01));
  CHECK(dirichlet.lambda_min > 0.999);
  options.preconditioner = FetiDpPreconditioner::lumped;
  const septum::Report lumped = check_residual(septum::FetiDp(A, options), parts);
  CHECK(lumped.lambda_max > dirichlet.lambda_max);
  CHECK(lumped.lambda_min > 0.999);
}

TEST_CASE("lumped FETI-DP iterates where the terms of its estimate cancel") {
  const Parts parts = Grid{.cells = {16, 16, 0}, .part = problems::boxes(4)}.subdomains();
  const septum::Report report =
      check_residual(septum::FetiDp(Operator(parts), {.primal = vertices_only,
                                                      .scaling = Scaling::multiplicity,
                                                      .preconditioner = FetiDpPreconditioner::lumped}),
                     parts);
  CHECK(report.lambda_max >
        spectrum(parts, 1, {.primal = vertices_only, .scaling = Scaling::multiplicity}).maxCoeff());
}

TEST_CASE("FETI-DP reports as the other solvers do") {
  const Parts parts = Grid{.cells = {12, 12, 0}, .part = problems::ragged({12, 12, 0}, 6, 0, 4)}.subdomains();
  const problems::Sparse whole = problems::assemble(parts);
  septum::FetiDp solver(Operator(parts), {.preconditioner = GENERATE(FetiDpPreconditioner::dirichlet,
                                                                     FetiDpPreconditioner::lumped)});
  const VectorXd b = problems::consistent_rhs(whole);
  const auto status = [&](const VectorXd& rhs, const septum::KrylovOptions& options) {
    VectorXd x = VectorXd::Zero(b.size());
    const septum::Report report = solver.solve(rhs, x, options);
    CHECK(report.relative_residual * rhs.norm() == Approx((rhs - whole * x).norm()).margin(1e-13));
    return report.status;
  };
  CHECK(status(b, {.max_iterations = 2}) == septum::Status::max_iterations);
  CHECK(status(b, {.rtol = 0}) == septum::Status::stagnated);
  CHECK(status(b, {.rtol = 0, .norm = septum::Norm::preconditioned}) == septum::Status::stagnated);
  CHECK(status(b, {.norm = septum::Norm::preconditioned}) == septum::Status::converged);
  CHECK(status(b.array() + 0.01, {}) == septum::Status::inconsistent_rhs);
}

TEST_CASE("FETI-DP refuses subdomains that its constraints leave singular") {
  const Grid grid{.cells = {6, 3, 3}, .fields = 3, .part = problems::boxes(3), .elastic = true};
  const Parts parts = clamped(grid);
  const Operator A(parts, {.block_size = 3});
  CHECK_THROWS_WITH(septum::FetiDp(A), Contains("near-kernel"));
  check_residual(septum::FetiDp(A, {.primal = {.adaptive_threshold = 10}}), parts);
  check_residual(septum::Solver(A), parts);
}

TEST_CASE("advection and diffusion, with GMRES") {
  const unsigned seed = GENERATE(range(0U, 20U));
  CAPTURE(seed);
  const Cell cells = seed % 2 == 0 ? Cell{5, 4, 4} : Cell{14, 11, 0};
  const Grid grid{.cells = cells,
                  .fields = seed % 3 == 0 ? 2 : 1,
                  .part = problems::ragged(cells, 9, 0, seed),
                  .wind = {1, -0.5, 0.3}};
  const Parts parts = clamped(grid);
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::random_vector(whole.rows());
  const VectorXd expected = problems::lu_solution(whole, b);
  const Operator A(parts, {.block_size = grid.fields});
  const septum::BddcOptions options{
      .scaling = std::array{Scaling::automatic, Scaling::multiplicity, Scaling::deluxe}[seed / 2 % 3],
      .local_solver =
          std::array{LocalSolver::automatic, LocalSolver::eigen, LocalSolver::incomplete}[seed % 7 % 3],
      .levels = seed % 5 == 0 ? 3 : 2};
  const septum::KrylovOptions tight{.rtol = 1e-11};
  const auto check = [&](const septum::Report& report, VectorXd& x) {
    CHECK(report.converged);
    CHECK(report.iterations < 40);
    CHECK(problems::relative_error(x, expected) < 1e-7);
    x.setZero();
  };
  VectorXd x = VectorXd::Zero(b.size());
  septum::Solver solver(A, {tight, options});
  CHECK(solver.krylov_method() == septum::KrylovMethod::gmres);
  check(solver.solve(b, x), x);
  const septum::Bddc M(A, options);
  check(septum::gmres(A, b, x, M, tight), x);
  check(septum::FetiDp(A, {.krylov = tight, .scaling = options.scaling}).solve(b, x), x);
  CHECK_FALSE(M.is_hermitian());
}

TEST_CASE("nonsymmetric BDDC uses the adjoint's coarse basis") {
  const Grid grid{.cells = {8, 8, 0}, .reaction = 0.01, .part = problems::boxes(2), .wind = {1, 0.5, 0}};
  Parts parts = grid.subdomains();
  const septum::BddcOptions options{.scaling = Scaling::multiplicity, .precision = septum::Precision::full};
  const MatrixXd m = problems::matrix_of(septum::Bddc(Operator(parts), options));
  for (auto& part : parts) part.matrix = problems::Sparse(part.matrix.transpose());
  CHECK((problems::matrix_of(septum::Bddc(Operator(parts), options)) - m.transpose()).norm() <
        1e-10 * m.norm());
}

TEST_CASE("nonsymmetric iteration counts do not grow with the number of subdomains") {
  const auto iterations = [](int boxes) {
    const Parts parts =
        clamped({.cells = {6 * boxes, 6 * boxes, 0}, .part = problems::boxes(6), .wind = {0.5, 0, 0}});
    return check_residual(septum::Solver(Operator(parts)), parts).iterations;
  };
  CHECK(iterations(20) <= iterations(5) + 2);
}

TEST_CASE("other matrices that are not symmetric positive semidefinite") {
  Grid grid{.cells = {9, 9, 0}, .part = problems::boxes(3)};
  SECTION("Dirichlet rows whose columns were kept") {
    Parts parts = grid.subdomains();
    for (auto& [matrix, indices, coefficients] : parts) {
      for (int i = 0; i < 16; ++i) {
        for (int j = 0; indices[i] < 20 && j < 16; ++j) matrix.coeffRef(i, j) = i == j ? 1 : 0;
      }
    }
    CHECK(check_residual(septum::Solver(Operator(parts)), parts).iterations < 15);
  }
  SECTION("singular, with a flow through Neumann boundaries") {
    grid.wind = {0.3, 0.1, 0};
    CHECK(check_residual(septum::Solver(Operator(grid.subdomains())), grid.subdomains()).iterations < 15);
  }
  SECTION("indefinite, with UMFPACK") {
    if (!SEPTUM_HAS_SUITESPARSE) return;
    grid.reaction = -0.7;
    const Parts parts = grid.subdomains();
    CHECK_THROWS_WITH(septum::Solver(Operator(parts)), Contains("LocalSolver::umfpack"));
    check_residual(septum::Solver(Operator(parts), {.bddc = {.local_solver = LocalSolver::umfpack}}), parts);
    CHECK_FALSE(septum::Bddc(Operator(parts), {.local_solver = LocalSolver::umfpack,
                                               .neumann_solver = LocalSolver::incomplete})
                    .is_hermitian());
  }
  SECTION("what needs symmetry says so") {
    grid.wind = {1, 0, 0};
    const Operator A(clamped(grid));
    CHECK_THROWS_WITH(septum::Bddc(A, {.primal = {.adaptive_threshold = 5}}), Contains("symmetric"));
    CHECK_THROWS_WITH(septum::Bddc(A, {.local_solver = LocalSolver::cholmod}), Contains("not symmetric"));
    CHECK_THROWS_WITH(septum::Solver(A, {.krylov_method = septum::KrylovMethod::cg}), Contains("GMRES"));
  }
}
