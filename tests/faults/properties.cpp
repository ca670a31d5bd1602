#include "faults/methods.hpp"

#include <random>

namespace faults {

TEST_CASE("random partitions, coefficients and block sizes give the direct solution", "[ranks][property]") {
  const unsigned seed = GENERATE(range(0U, 12U));
  CAPTURE(seed);
  std::mt19937 random(seed);
  const auto pick = [&](int choices) { return static_cast<int>(random() % choices); };
  const Cell cells = pick(2) == 0 ? Cell{3 + pick(4), 2 + pick(4), 0} : Cell{2 + pick(2), 2, 2};
  const Grid grid{.cells = cells,
                  .fields = 1 + pick(3),
                  .reaction = pick(2) * 0.1,
                  .part = problems::ragged(cells, 1 + pick(7), 0.15 * pick(3), seed),
                  .rho = problems::random_coefficient(std::pow(10, pick(4)), seed)};
  const System system{grid.subdomains(), grid.fields};
  const Sparse a = problems::assemble(system.parts);
  const VectorXd b = problems::consistent_rhs(a, seed);
  const VectorXd expected = problems::direct_solution(a, b);
  for (const Method& method : all_methods()) {
    INFO(method);
    const Outcome outcome = solve(method, system, b);
    check_report(outcome, a, b);
    CHECK(outcome.report.converged);
    CHECK(problems::relative_error(outcome.x, expected) < 1e-4);
  }
}

}  // namespace faults
