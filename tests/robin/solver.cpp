#include <catch2/catch.hpp>

#include "support/problems.hpp"
#include "support/ranks.hpp"

namespace {

using Catch::Contains;
using Eigen::VectorXd;
using problems::Cell;
using problems::Grid;
using problems::Parts;
using problems::relative_error;
using septum::InterfaceIteration;
using septum::OptimizedSchwarz;
using Operator = septum::SubassembledOperator<double>;
using Robin = septum::Robin<double>;

InterfaceIteration every_mode() {
  return GENERATE(InterfaceIteration::gmres, InterfaceIteration::sequential, InterfaceIteration::parallel);
}

/// Combines the two equations of each node, which keeps the kernel and changes the range.
void skew(Parts& parts) {
  for (auto& part : parts) {
    Eigen::MatrixXd k = part.matrix;
    for (int i = 0; i < k.rows(); i += 2) k.row(i) += 0.3 * k.row(i + 1);
    part.matrix = k.sparseView();
  }
}

Parts squares(double reaction = 0.1) {
  return Grid{.cells = {12, 12, 0}, .reaction = reaction, .part = problems::boxes(4)}.subdomains();
}

/// Counts the factorizations of all its copies.
struct CountingSolver {
  std::shared_ptr<int> factorizations = std::make_shared<int>(0);
  std::shared_ptr<problems::Sparse> matrix = {};

  bool factorize(septum::CsrView<double> a) {
    ++*factorizations;
    matrix = std::make_shared<problems::Sparse>(septum::detail::as_eigen(septum::detail::to_csr(a)));
    return true;
  }
  void solve(std::span<double> x) const {
    septum::detail::as_eigen(x) = problems::lu_solution(*matrix, septum::detail::as_eigen(x));
  }
};

}  // namespace

TEST_CASE("Every mode gives the direct solution on ragged partitions with cross points", "[ranks]") {
  const InterfaceIteration mode = every_mode();
  const unsigned seed = GENERATE(0U, 1U, 2U, 3U, 4U, 5U);
  const Cell cells = seed % 2 == 0 ? Cell{10, 9, 0} : Cell{5, 4, 4};
  // Regular, then singular, then singular and not symmetric.
  Parts parts = Grid{.cells = cells,
                     .fields = seed < 3 ? 1 : 2,
                     .reaction = seed < 2 ? 0.5 : 0,
                     .part = problems::ragged(cells, 6, 0.1, seed)}
                    .subdomains();
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd expected = problems::direct_solution(whole, problems::consistent_rhs(whole, seed));
  if (seed >= 4) skew(parts);
  const VectorXd b = problems::assemble(parts) * expected;
  CAPTURE(mode, seed);
  on_all_ranks([&](const auto& comm) {
    const septum::SubassembledOperator A(share_of(parts, comm),
                                         {.block_size = seed < 3 ? 1 : 2, .threads = 1}, comm);
    CHECK(A.is_hermitian() == (seed < 4));
    CHECK(A.kernel_dimension() == problems::nullity(whole));
    OptimizedSchwarz solver(A, {.iteration = mode, .krylov = {.rtol = 1e-10, .max_iterations = 3000}});
    VectorXd x = problems::random_vector(whole.rows(), 9)(A.owned_indices());
    const septum::Report report = solver.solve(VectorXd(b(A.owned_indices())), x);
    CAPTURE(report.iterations, report.status);
    CHECK(report.converged);
    CHECK(report.relative_residual <= 1e-10);
    CHECK((x - expected(A.owned_indices())).norm() <= 1e-7 * expected.norm());
    CHECK(solver.summary().subdomains == std::ssize(parts));
  });
}

TEST_CASE("Jumps, clamped unknowns, islands and a lone subdomain are solved") {
  const InterfaceIteration mode = every_mode();
  const int kind = GENERATE(0, 1, 2, 3);
  Grid grid{.cells = {12, 8, 0}, .part = problems::boxes(4)};
  if (kind == 0) grid.rho = [](Cell c) { return c[0] < 4 ? 1e4 : 1.0; };
  if (kind == 2) grid.part = [](Cell c) { return c[0] == 2 ? -1 : c[0] / 6; };
  if (kind == 3) grid.part = [](Cell) { return 0; };
  Parts parts = grid.subdomains();
  if (kind == 1) problems::clamp(parts, [](septum::GlobalIndex i) { return i % 7 == 0; });
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(whole);
  OptimizedSchwarz solver(Operator(parts), {.iteration = mode, .krylov = {.rtol = 1e-12}});
  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report report = solver.solve(b, x);
  CAPTURE(mode, kind, report.iterations, report.status);
  CHECK(report.converged);
  CHECK(relative_error(x, problems::direct_solution(whole, b)) < 1e-6);
  CHECK(solver.summary().shifted_subdomains == 0);
  if (kind == 3) CHECK(report.iterations <= 1);
}

TEST_CASE("Threads do not change the result, and a user's solver is used") {
  const InterfaceIteration mode = every_mode();
  const VectorXd b = problems::random_vector(169);
  const auto solution = [&](int threads, const auto&... parts) {
    VectorXd x = VectorXd::Zero(b.size());
    CHECK(OptimizedSchwarz(Operator(squares(), {.threads = threads}), {.iteration = mode}, parts...)
              .solve(b, x)
              .converged);
    return x;
  };
  CHECK(solution(1) == solution(3));
  const CountingSolver own;
  CHECK(relative_error(solution(1, own, Robin{.alpha = 0.5}), solution(1)) < 1e-6);
  CHECK(*own.factorizations == 9);
}

TEST_CASE("Fixed iterations go on where they stopped, or from a given solution", "[ranks]") {
  const InterfaceIteration mode = every_mode();
  const Parts parts = squares();
  const VectorXd whole_b = problems::random_vector(169);
  const VectorXd whole_x = problems::lu_solution(problems::assemble(parts), whole_b);
  on_all_ranks([&](const auto& comm) {
    const septum::SubassembledOperator A(share_of(parts, comm), {.threads = 1}, comm);
    const VectorXd b = whole_b(A.owned_indices());
    const VectorXd expected = whole_x(A.owned_indices());
    VectorXd x(b.size());
    OptimizedSchwarz solver(A, {.iteration = mode});
    const septum::Report first = solver.iterate(b, x, 3);
    CHECK(first.iterations == 3);
    CHECK(first.status == septum::Status::max_iterations);
    CHECK(first.relative_residual > 1e-4);
    for (int call = 0; call < 60; ++call) solver.iterate(b, x, 3);
    CHECK((x - expected).norm() <= 1e-7 * whole_x.norm());

    // Uneven loads, as elements give them.
    std::vector<VectorXd> loads = A.distribute(expected);
    const Parts own = share_of(parts, comm);
    for (std::size_t k = 0; k < own.size(); ++k) loads[k] = (own[k].matrix * loads[k]).eval();
    OptimizedSchwarz fresh(A, {.iteration = mode});
    fresh.start_from(b, expected);
    CHECK(fresh.iterate(b, x, 1).relative_residual < 1e-12);
    fresh.start_from(loads, expected);
    CHECK(fresh.iterate(loads, x, 1).converged);
    CHECK((x - expected).norm() <= 1e-12 * whole_x.norm());
  });
}

TEST_CASE("Without relaxation, two floating subdomains swap constants for ever") {
  const Parts parts = Grid{.cells = {8, 4, 0}, .part = problems::boxes(4)}.subdomains();
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  for (const double relaxation : {1.0, 0.8}) {
    OptimizedSchwarz solver(Operator(parts),
                            {.iteration = InterfaceIteration::parallel, .relaxation = relaxation},
                            Robin{.alpha = 0.5, .second_alpha = 1.0});
    VectorXd x = VectorXd::Zero(b.size());
    CHECK(solver.solve(b, x, {.max_iterations = 300}).converged == (relaxation < 1));
  }
}

TEST_CASE("What cannot be solved is not called converged") {
  const InterfaceIteration mode = every_mode();
  CAPTURE(mode);
  const VectorXd b = problems::random_vector(169).array() + 1;
  VectorXd x = VectorXd::Zero(169);
  CHECK(OptimizedSchwarz(Operator(squares(0)), {.iteration = mode}).solve(b, x).status ==
        septum::Status::inconsistent_rhs);
  CHECK(relative_error(x, problems::direct_solution(problems::assemble(squares(0)), b)) < 1e-5);

  OptimizedSchwarz solver(Operator(squares()), {.iteration = mode});
  for (const int limit : {0, 2}) {
    int calls = 0;
    x.setZero();
    const septum::Report report =
        solver.solve(b, x, {.max_iterations = limit, .monitor = [&](int, double) { ++calls; }});
    CHECK(report.status == septum::Status::max_iterations);
    CHECK(report.iterations == limit);
    CHECK(calls == limit);
    CHECK(report.relative_residual == Approx((b - problems::assemble(squares()) * x).norm() / b.norm()));
  }
  CHECK(solver.solve(b, x, {.rtol = 1e-18}).status == septum::Status::stagnated);
  x.setZero();
  const septum::Report loose = solver.solve(b, x, {.rtol = 1e-6, .norm = septum::Norm::preconditioned});
  CHECK(loose.converged);
  CHECK(loose.relative_residual < 1e-4);

  Parts skewed = Grid{.cells = {8, 8, 0}, .fields = 2, .part = problems::boxes(4)}.subdomains();
  skew(skewed);
  x.setZero(162);
  CHECK_FALSE(OptimizedSchwarz(Operator(skewed, {.block_size = 2}), {.iteration = mode})
                  .solve(VectorXd(b.head(162)), x)
                  .converged);
}

TEST_CASE("Bad input is refused on every rank", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const septum::SubassembledOperator A(share_of(squares(), comm), {.threads = 1}, comm);
    CHECK_THROWS_WITH(OptimizedSchwarz(A, {}, septum::Dirichlet{}), Contains("without overlap"));
    CHECK_THROWS_WITH(OptimizedSchwarz(A, {.relaxation = 0}), Contains("relaxation is 0"));
    CHECK_THROWS_WITH(OptimizedSchwarz(A, {}, Robin{.alpha = 0.0}),
                      Contains("subdomain 0") && Contains("add up to zero"));
    CHECK_THROWS_WITH(OptimizedSchwarz(A, {}, Robin{.alpha = 1.0, .second_alpha = -1.0}),
                      Contains("add up to zero"));
    CHECK_THROWS_WITH(OptimizedSchwarz(A, {}, Robin{.alpha = NAN}), Contains("not finite"));
    CHECK_THROWS_WITH(OptimizedSchwarz(A, {}, Robin{.alpha = Eigen::Matrix2d::Identity()}),
                      Contains("block_size is 1"));
    const Robin wrong_mass{.alpha = 1.0, .mass = [](const auto&, auto) { return problems::Sparse(99, 99); }};
    CHECK_THROWS_WITH(OptimizedSchwarz(A, {}, wrong_mass), Contains("99 x 99"));

    OptimizedSchwarz solver(A);
    VectorXd b = VectorXd::Ones(A.owned_size());
    VectorXd x = VectorXd::Zero(A.owned_size());
    VectorXd wrong = VectorXd::Zero(A.owned_size() + (comm.rank() == 0 ? 1 : 0));
    CHECK_THROWS_AS(solver.solve(b, wrong), septum::InvalidInput);
    CHECK_THROWS_AS(solver.iterate(b, wrong, 1), septum::InvalidInput);
    CHECK_THROWS_AS(solver.start_from(wrong, x), septum::InvalidInput);
    CHECK_THROWS_WITH(solver.iterate(b, x, 0), Contains("at least 1"));
    CHECK_THROWS_WITH(solver.iterate(std::vector<VectorXd>(20), x, 1), Contains("20 vectors"));
    if (comm.rank() == 0) b[0] = NAN;
    CHECK_THROWS_WITH(solver.iterate(b, x, 1), Contains("NaN"));
    CHECK_THROWS_WITH(solver.solve(b, x), Contains("finite"));
  });
}
