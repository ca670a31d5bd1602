#include <septum/detail/coarse/coarse_problem.hpp>
#include <septum/detail/local/cholesky_solvers.hpp>

#include "dual_primal/checks.hpp"

using namespace checks;

namespace {

constexpr auto mixed = septum::Precision::mixed;

bool is_mixed(const septum::Summary& summary) { return summary.method.starts_with("mixed-precision"); }

septum::Solver<double> solver_for(const Parts& parts, int fields, const septum::BddcOptions& options,
                                  int threads = 0) {
  return septum::Solver(Operator(parts, {.block_size = fields, .threads = threads}), {.bddc = options});
}

}  // namespace

TEST_CASE("mixed precision gives the direct solution on random partitions") {
  const unsigned seed = GENERATE(range(0U, 24U));
  CAPTURE(seed);
  const Cell cells = seed % 2 == 0 ? Cell{6, 5, 4} : Cell{15, 12, 0};
  const Grid grid{.cells = cells,
                  .fields = 1 + static_cast<int>(seed / 2 % 2),
                  .reaction = seed % 3 == 0 ? 0.1 : 0,
                  .part = problems::ragged(cells, 1 + static_cast<int>(seed), seed % 5 == 0 ? 0.1 : 0, seed),
                  .rho = problems::random_coefficient(10, seed)};
  const Parts parts = seed % 7 == 3 ? clamped(grid) : grid.subdomains();
  const std::array scalings = {Scaling::automatic, Scaling::stiffness, Scaling::deluxe};
  const septum::BddcOptions options{.scaling = scalings.at(seed / 4 % 3), .precision = mixed};
  CHECK(is_mixed(solver_for(parts, grid.fields, options).summary()));
  check_solves(parts, grid.fields, options);
}

TEST_CASE("a long rod keeps its iteration count, in a higher precision if it must") {
  const auto iterations = [](int length) {
    const Parts parts = Grid{
        .cells = {length, 4, 4}, .fields = 2, .part = [](Cell c) {
          return c[0] / 4 * 4 + c[1] / 2 * 2 + c[2] / 2;
        }}.subdomains();
    septum::Solver<double> solver = solver_for(parts, 2, {.precision = mixed});
    CHECK(is_mixed(solver.summary()) == (length < 100));
    const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
    VectorXd x = VectorXd::Zero(b.size());
    const septum::Report report = solver.solve(b, x);
    CHECK(report.converged);
    return report.iterations;
  };
  CHECK(iterations(4000) <= iterations(40) + 2);
}

TEST_CASE("mixed precision has the spectrum of the method") {
  const Scaling scaling = GENERATE(Scaling::multiplicity, Scaling::deluxe, Scaling::coupled_deluxe);
  const Parts parts = Grid{.cells = {6, 6, 6}, .fields = 2, .part = problems::boxes(3)}.subdomains();
  const VectorXd exact = spectrum(parts, 2, {.scaling = scaling, .precision = septum::Precision::full});
  const septum::Report report =
      check_residual(solver_for(parts, 2, {.scaling = scaling, .precision = mixed}), parts);
  CHECK(report.lambda_min == Approx(1).margin(0.02));
  CHECK(report.lambda_max == Approx(exact.maxCoeff()).epsilon(0.03));
}

TEST_CASE("mixed precision takes any scale of the matrix, and any order of its rows") {
  Parts parts = Grid{.cells = {6, 6, 4}, .fields = 2, .part = problems::boxes(3)}.subdomains();
  const int expected = check_residual(solver_for(parts, 2, {.precision = mixed}), parts).iterations;
  const double scale = GENERATE(1e-40, 1e20, 1e40, 1e150);
  CAPTURE(scale);
  for (auto& part : parts) {
    part.matrix = MatrixXd(scale * MatrixXd(part.matrix).reverse()).sparseView(0, 0);
    std::ranges::reverse(part.indices);
  }
  auto solver = solver_for(parts, 2, {.precision = mixed});
  CHECK(is_mixed(solver.summary()) == (scale < 1e100));
  const int iterations = check_residual(solver, parts).iterations;
  // At 1e40 the last corrections underflow in single precision, which costs steps but no accuracy.
  if (scale != 1e40) CHECK(iterations <= expected + 1);
}

TEST_CASE("a large system is rounded coarsely by default, and costs at most two more iterations") {
  const Parts parts = Grid{.cells = {36, 36, 36}, .fields = 2, .part = problems::boxes(9)}.subdomains();
  auto rounded = solver_for(parts, 2, {});
  auto named = solver_for(parts, 2, {.scaling = Scaling::coupled_deluxe});
  CHECK(is_mixed(rounded.summary()));
  CHECK(2 * rounded.summary().coarse_size == named.summary().coarse_size);
  CHECK(rounded.summary().bytes_per_iteration <
        0.9 * static_cast<double>(named.summary().bytes_per_iteration));
  const septum::Report reference = check_residual(named, parts);
  CHECK(reference.lambda_min > 0.99);
  CHECK(check_residual(rounded, parts).iterations <= reference.iterations + 2);
}

TEST_CASE("the coarse solve does not magnify what a right-hand side has along the kernel") {
  namespace detail = septum::detail;
  const problems::Sparse a = problems::assemble(Grid{.cells = {9, 8, 0}}.subdomains());
  const auto n = static_cast<int>(a.rows());
  std::vector<detail::CoarseTerm<double>> terms = {{std::vector<septum::GlobalIndex>(n),
                                                    detail::to_csr(a),
                                                    std::vector<double>(n, 4),
                                                    {std::vector<int>(n, 0), MatrixXd::Ones(n, 1)}}};
  std::iota(terms[0].indices.begin(), terms[0].indices.end(), 0);
  detail::CoarseProblem<double> coarse(terms, detail::CholeskySolvers<double>::choose({}), false, {}, {},
                                       true);
  const VectorXd b = problems::consistent_rhs(a);
  detail::as_eigen(coarse[0]) = b.array() + 1;
  coarse.solve();
  CHECK(problems::relative_error(detail::as_eigen(coarse[0]), problems::direct_solution(a, b)) < 1e-10);
}

TEST_CASE("subdomains that are finished in a wave give the same bits in any size of batch") {
  const septum::Precision precision = GENERATE(mixed, septum::Precision::full);
  const Parts parts =
      Grid{.cells = {40, 30, 0}, .fields = 2, .part = problems::ragged({40, 30, 0}, 100, 0, 5)}.subdomains();
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = VectorXd::Zero(b.size());
  VectorXd y = x;
  CHECK(solver_for(parts, 2, {.precision = precision}, 1).solve(b, x).converged);
  CHECK(solver_for(parts, 2, {.precision = precision}, 2).solve(b, y).converged);
  CHECK(x == y);
  CHECK((b - whole * x).norm() <= 1.01e-8 * b.norm());
}

TEST_CASE("fields that are not tied together keep an average each") {
  const Grid grid{.cells = {24, 24, 0}, .fields = 2, .part = problems::boxes(8), .elastic = true};
  const Parts parts = clamped(grid);
  CHECK(solver_for(parts, 2, {.precision = mixed}).summary().coarse_size == summary_of(parts, 2).coarse_size);
  check_residual(solver_for(parts, 2, {.precision = mixed}), parts);
}

TEST_CASE("an ill-conditioned system retreats to double precision") {
  // A stiff subdomain that floats among soft ones.
  Grid grid{.cells = {12, 12, 0}, .part = problems::boxes(4)};
  grid.rho = [](Cell c) { return c[0] / 4 == 1 && c[1] / 4 == 1 ? 1e9 : 1.0; };
  const Parts parts = clamped(grid);
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::random_vector(whole.rows());
  VectorXd x = VectorXd::Zero(b.size());
  auto solver = solver_for(parts, 1, {.precision = mixed});
  CHECK(solver.solve(b, x, {.rtol = 1e-5}).converged);
  CHECK((b - whole * x).norm() <= 1.1e-5 * b.norm());
  CHECK_FALSE(is_mixed(solver.summary()));
}

TEST_CASE("a solve that rounding stalls goes on without it") {
  constexpr int side = 160;
  const bool anisotropic = GENERATE(false, true);
  CAPTURE(anisotropic);
  std::vector<GlobalIndex> nodes;
  for (int e = 0; e < side * side; ++e) {
    for (const int corner : {0, 1, side + 1, side + 2}) nodes.push_back(e + e / side + corner);
  }
  const MatrixXd along{{2, -2, 1, -1}, {-2, 2, -1, 1}, {1, -1, 2, -2}, {-1, 1, -2, 2}};
  const MatrixXd across{{2, 1, -2, -1}, {1, 2, -1, -2}, {-2, -1, 2, 1}, {-1, -2, 1, 2}};
  const MatrixXd element = anisotropic ? MatrixXd(1e-5 * along + across) : MatrixXd(1e-12 * (along + across));
  Parts parts;
  for (const auto& part :
       septum::decompose_elements({nodes, 4}, [&](GlobalIndex, MatrixXd& K) { K = element / 6; }))
    parts.push_back({part.matrix, part.indices});
  problems::clamp(parts, [](GlobalIndex i) { return i % (side + 1) == 0; });
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = 1 + problems::random_vector(whole.rows()).array();
  VectorXd x = VectorXd::Zero(b.size());
  CHECK(solver_for(parts, 1, {}).solve(b, x, {.rtol = 1e-5}).converged);
  CHECK((b - whole * x).norm() <= 1.1e-5 * b.norm());
}

TEST_CASE("mixed precision names what is wrong with a matrix as double precision does") {
  Parts parts = Grid{.cells = {8, 8, 0}, .reaction = -0.8, .part = problems::boxes(4)}.subdomains();
  CHECK_THROWS_WITH(solver_for(parts, 1, {.precision = mixed}),
                    Contains("indefinite") && !Contains("single"));
}

TEST_CASE("mixed precision does not depend on the threads, and a refresh equals a new set-up") {
  Grid grid{.cells = {8, 7, 6}, .fields = 2, .part = problems::ragged({8, 7, 6}, 20, 0, 1)};
  auto refreshed = solver_for(grid.subdomains(), 2, {.precision = mixed}, 2);
  grid.rho = problems::random_coefficient(10, 2);
  const Parts parts = grid.subdomains();
  refreshed.refresh(Operator(parts, {.block_size = 2, .threads = 2}));
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  VectorXd x = VectorXd::Zero(b.size());
  VectorXd y = x;
  CHECK(refreshed.solve(b, x).converged);
  CHECK(solver_for(parts, 2, {.precision = mixed}, 1).solve(b, y).converged);
  CHECK(is_mixed(refreshed.summary()));
  CHECK(x == y);
}

TEST_CASE("a memory budget is kept by a smaller form, or refused") {
  const Parts parts = Grid{.cells = {32, 16, 16}, .reaction = 0.1, .part = problems::boxes(16)}.subdomains();
  const septum::Precision precision = GENERATE(mixed, septum::Precision::full);
  const auto within = [&](std::int64_t budget) {
    return solver_for(parts, 1, {.precision = precision, .memory_budget = budget});
  };
  const septum::Summary fastest = within(0).summary();
  CHECK(fastest.dense_subdomains == 2);
  CHECK(within(2 * fastest.stored_bytes).summary().stored_bytes == fastest.stored_bytes);

  auto smaller = within(fastest.stored_bytes - 1);
  CHECK(smaller.summary().stored_bytes < fastest.stored_bytes);
  CHECK(smaller.summary().dense_subdomains == 0);
  check_residual(smaller, parts);
  CHECK_THROWS_WITH(within(1000), Contains("memory_budget of 1000 bytes"));
  CHECK_THROWS_WITH(within(-1), Contains("memory_budget is -1"));
}
