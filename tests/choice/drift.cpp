#include <catch2/catch.hpp>

#include "choice/solving.hpp"

#include <septum/detail/solver/refresh_policy.hpp>

namespace {

using Catch::Contains;
using choice::solve;
using choice::Sparse;
using septum::Refresh;

/// The coefficient of each cell grows by up to `factor`, and the units of the unknowns differ by up to
/// `spread`.
problems::Parts drifted(double factor, double spread = 1) {
  const auto draw = problems::random_coefficient(10, 7);
  problems::Parts parts = problems::Grid{
      .cells = {8, 8, 8}, .reaction = 1e-3, .part = problems::boxes(4), .rho = [=](problems::Cell c) {
        return std::pow(factor, std::log10(draw(c)));
      }}.subdomains();
  for (auto& [matrix, indices, unused] : parts) {
    Eigen::VectorXd units(indices.size());
    for (int i = 0; i < units.size(); ++i) units[i] = std::pow(spread, septum::detail::noise(indices[i]) / 2);
    matrix = units.asDiagonal() * matrix * units.asDiagonal();
  }
  return parts;
}

/// The mean cost of a step, where a solve takes 10 iterations and `growth` more for each step of lag.
double mean_cost(double set_up, double growth, int interval) {
  constexpr int steps = 2000;
  septum::detail::RefreshPolicy policy;
  double total = 0;
  for (int step = 0; step < steps; ++step) {
    if (interval > 0 ? step % interval != 0 : policy.keeps_for_next_step()) {
      policy.start_lagged_step();
    } else {
      policy = septum::detail::RefreshPolicy({set_up});
      total += set_up;
    }
    const auto iterations = static_cast<int>(10 + growth * policy.lag());
    policy.count(iterations);
    total += iterations;
  }
  return total / steps;
}

}  // namespace

TEST_CASE("the refresh policy comes close to the best fixed interval") {
  const double set_up = GENERATE(20, 50, 300);
  const double growth = GENERATE(0.05, 1, 10);
  double best = mean_cost(set_up, growth, 1);
  for (int interval = 2; interval < 200; ++interval)
    best = std::min(best, mean_cost(set_up, growth, interval));
  CHECK(mean_cost(set_up, growth, 0) < 1.15 * best);
}

TEST_CASE("a kept preconditioner solves the new matrix, in any units") {
  const auto precision = GENERATE(septum::Precision::mixed, septum::Precision::full);
  const double spread = GENERATE(1, 1e6);
  septum::Solver solver(septum::SubassembledOperator(drifted(1, spread)), {.bddc = {.precision = precision}});
  const int fresh = solve(solver, problems::assemble(drifted(1, spread)));
  for (const int lag : {1, 2}) {
    const problems::Parts parts = drifted(1 + 0.1 * lag, spread);
    solver.refresh(septum::SubassembledOperator(parts), Refresh::keep);
    CHECK(solve(solver, problems::assemble(parts)) <= fresh + 5);
    CHECK(solver.summary().lag == lag);
  }
  solver.refresh(septum::SubassembledOperator(drifted(2, spread)));
  CHECK(solver.summary().lag == 0);
}

TEST_CASE("the automatic policy keeps the preconditioner while that is cheaper") {
  septum::Solver solver(septum::SubassembledOperator(drifted(1)), {.refresh = Refresh::automatic});
  const auto step = [&](double factor, int solves = 1) {
    const problems::Parts parts = drifted(factor);
    solver.refresh(septum::SubassembledOperator(parts));
    for (int k = 0; k < solves; ++k) solve(solver, problems::assemble(parts));
    return solver.summary().lag;
  };
  solve(solver, problems::assemble(drifted(1)));
  SECTION("a slow drift gets a few set-ups") {
    int set_ups = 0;
    for (int k = 1; k <= 30; ++k) set_ups += step(std::pow(1.1, k)) == 0 ? 1 : 0;
    CHECK(set_ups >= 1);
    CHECK(set_ups <= 10);
  }
  SECTION("a jump gets one within the solve") { CHECK(step(1e6) == 0); }
  SECTION("many solves with one matrix get one") { CHECK(step(2, 60) == 0); }
}

TEST_CASE("a matrix of another kind gets a new preconditioner, and a user's own is never kept") {
  const Sparse singular = choice::diffusion().a;
  const Sparse regular = choice::shifted(singular, 1e-3);
  septum::Solver solver(singular, {.expected_solves = 1, .refresh = Refresh::keep});
  solver.refresh(regular);
  CHECK(solver.summary().lag == 0);
  CHECK(solve(solver, regular) <= 20);

  const septum::SubassembledOperator A(drifted(1));
  septum::Solver own(A, septum::Bddc(A));
  CHECK_THROWS_WITH(own.refresh(A, Refresh::keep), Contains("only a preconditioner that septum chooses"));
}
