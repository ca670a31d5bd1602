#include <catch2/catch.hpp>

#include "dual_primal/checks.hpp"

using namespace checks;

namespace {

Parts with_coefficients(unsigned seed, double reaction = 0, double wind = 0) {
  const Cell cells = {7, 6, 4};
  return Grid{.cells = cells,
              .fields = 2,
              .reaction = reaction,
              .part = problems::ragged(cells, 12, 0, 1),
              .rho = problems::random_coefficient(1e3, seed),
              .wind = {wind, 0, 0}}
      .subdomains();
}

template <class Preconditioner>
VectorXd applied(const Preconditioner& M) {
  VectorXd z(M.owned_size());
  M.apply(problems::random_vector(z.size()), z);
  return z;
}

/// After three iterations, which show any difference that convergence would hide.
template <class Solver>
VectorXd early_iterate(Solver&& solver, const Parts& parts) {
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  VectorXd x = VectorXd::Zero(b.size());
  solver.solve(b, x, {.max_iterations = 3});
  return x;
}

}  // namespace

TEST_CASE("a refreshed preconditioner equals a new one") {
  const auto options = GENERATE(values<septum::BddcOptions>({{},
                                                             {.dense_limit = 0},
                                                             {.primal = {.adaptive_threshold = 3}},
                                                             {.levels = 3},
                                                             {.local_solver = LocalSolver::incomplete}}));
  const double wind = GENERATE(0.0, 1.0);
  if (wind > 0 && options.primal.adaptive_threshold > 0) return;
  // The new matrix loses the kernel, and with wind its symmetry.
  const Parts parts = with_coefficients(2, 0.1, wind);
  const Operator before(with_coefficients(1), {.block_size = 2});
  const Operator after(parts, {.block_size = 2});

  septum::Bddc M(before, options);
  const VectorXd old = applied(M);
  M.refresh(after);
  const septum::Bddc fresh(after, options);
  CHECK(problems::relative_error(applied(M), applied(fresh)) < 1e-12);
  CHECK(M.summary().coarse_size == fresh.summary().coarse_size);
  CHECK(M.is_hermitian() == (wind == 0));
  M.refresh(before);
  CHECK(problems::relative_error(applied(M), old) < 1e-12);

  const auto check = [&](const auto& make) {
    auto solver = make(before);
    solver.refresh(after);
    CHECK(problems::relative_error(early_iterate(solver, parts), early_iterate(make(after), parts)) < 1e-10);
    check_residual(solver, parts);
  };
  check([&](const Operator& A) { return septum::Solver(A, {.bddc = options}); });
  check([&](const Operator& A) { return septum::Solver(A, septum::Bddc(A, options)); });
  check([&](const Operator& A) {
    return septum::FetiDp(A, {.primal = options.primal, .dense_limit = options.dense_limit});
  });
}

TEST_CASE("new zeros may cut a subdomain in pieces") {
  Grid grid{.cells = {9, 6, 0}, .part = [](Cell c) { return c[1] / 3; }};
  septum::Bddc M{Operator(grid.subdomains())};
  grid.rho = [](Cell c) { return c[0] == 4 ? 0 : 1; };
  const Operator cut(grid.subdomains());
  M.refresh(cut);
  CHECK(M.summary().coarse_size == 2);
  CHECK(M.summary().kernel_dimension == 2);
  CHECK(problems::relative_error(applied(M), applied(septum::Bddc(cut))) < 1e-12);
}

TEST_CASE("the user's parts outlive their originals, for a refresh") {
  struct ByNumber {
    std::vector<double> weights;
    [[nodiscard]] double weight(GlobalIndex subdomain, GlobalIndex /*index*/) const {
      return weights.at(subdomain);
    }
  };
  const auto make = [](const Operator& A) {
    return septum::Bddc(A, {}, ByNumber{{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}},
                        septum::PrimalVertices{{100, 301}});
  };
  auto M = make(Operator(with_coefficients(1), {.block_size = 2}));
  const Operator after(with_coefficients(2), {.block_size = 2});
  M.refresh(after);
  CHECK(problems::relative_error(applied(M), applied(make(after))) < 1e-12);
}

TEST_CASE("a changed pattern or an unfit matrix is an error, and nothing is lost") {
  const Parts good = with_coefficients(1);
  const Operator A(good, {.block_size = 2});
  septum::Bddc M(A);
  septum::Solver solver(A);
  septum::FetiDp dual(A);
  const VectorXd old = applied(M);
  Parts parts = good;
  std::string cause = "same pattern";
  SECTION("one more entry") { parts[3].matrix.coeffRef(0, parts[3].matrix.cols() - 1) = 0; }
  SECTION("other indices") { std::swap(parts[3].indices[0], parts[3].indices[2]); }
  SECTION("one subdomain less") { parts.pop_back(); }
  SECTION("indefinite") {
    parts[3].matrix.diagonal() *= 0.1;
    cause = "indefinite";
  }
  const Operator bad(parts, {.block_size = 2});
  CHECK_THROWS_WITH(M.refresh(bad), Contains(cause));
  CHECK_THROWS_WITH(solver.refresh(bad), Contains(cause));
  CHECK_THROWS_WITH(dual.refresh(bad), Contains(cause));
  CHECK(applied(M) == old);
  check_residual(solver, good);
  check_residual(dual, good);
}

TEST_CASE("a Solver refreshes a bare matrix, and asks the user's preconditioner for its refresh") {
  const problems::Sparse before = problems::finite_differences({20, 20, 0});
  const problems::Sparse after = problems::finite_differences({20, 20, 0}, 2);
  const VectorXd b = problems::random_vector(400);
  VectorXd x = VectorXd::Zero(400);
  septum::Solver solver(before, {.schwarz = {.subdomains = 4}});
  solver.refresh(after);
  CHECK(solver.solve(b, x).converged);
  CHECK(problems::relative_error(x, problems::lu_solution(after, b)) < 1e-6);

  struct Identity {
    static void apply(std::span<const double> r, std::span<double> z) { std::ranges::copy(r, z.begin()); }
  };
  septum::Solver own(septum::AssembledOperator{before}, Identity{});
  CHECK_THROWS_WITH(own.refresh(after), Contains("no member refresh"));

  struct Counting : Identity {
    GlobalIndex* seen;
    void refresh(const septum::AssembledOperator<double>& A) const { *seen = A.global_size(); }
  };
  GlobalIndex seen = 0;
  septum::Solver(septum::AssembledOperator{before}, Counting{{}, &seen}).refresh(after);
  CHECK(seen == 400);
}
