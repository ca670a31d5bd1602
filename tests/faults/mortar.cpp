// The hard inputs that can reach the mortar method. Those of its geometry are in tests/mortar.
#include "mortar/helpers.hpp"

#include "support/ranks.hpp"

namespace mortar {

TEST_CASE("hard inputs to the mortar solvers", "[ranks]") {
  const septum::MortarSolverOptions options{
      .method = GENERATE(MortarMethod::bddc, MortarMethod::p1, MortarMethod::p2)};
  Parts parts = Boxes({2, chequered({2}, {3})}).parts();
  on_all_ranks([&](const auto& comm) {
    const auto solve = [&](double load) {
      const septum::MortarOperator A(share_of(parts, comm), {.threads = 1}, comm);
      VectorXd x = VectorXd::Zero(A.owned_size());
      const septum::Report report = septum::MortarSolver(A, options).solve(VectorXd(x.array() + load), x);
      CHECK(x.norm() < 1e-10);
      return report.status;
    };
    auto& K = parts[3].matrix;
    SECTION("a zero right-hand side") { CHECK(solve(0) == septum::Status::converged); }
    SECTION("one that lies in the null space") { CHECK(solve(1) == septum::Status::inconsistent_rhs); }
    SECTION("one that is NaN") { CHECK_THROWS_WITH(solve(NAN), Contains("finite")); }
    SECTION("an infinite entry") {
      K.coeffRef(4, 4) = INFINITY;
      CHECK_THROWS_WITH(solve(0), Contains("subdomain 3") && Contains("finite"));
    }
    SECTION("one triangle") {
      K.prune([](auto i, auto j, double) { return i >= j; });
      CHECK_THROWS_WITH(solve(0), Contains("subdomain 3") && Contains("symmetric"));
    }
    SECTION("negative definite") {
      K *= -1;
      CHECK_THROWS_WITH(solve(0), Contains("subdomain 3") && Contains("negate"));
    }
    SECTION("no diagonal") {
      K.prune([](auto i, auto j, double) { return i != j; });
      CHECK_THROWS_WITH(solve(0), Contains("subdomain 3") && Contains("diagonal"));
    }
  });
}

}  // namespace mortar
