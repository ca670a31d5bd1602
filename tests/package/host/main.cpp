// Without WITH_SOLVER, the solve that is quickest to compile. tests/package/consumer instantiates the
// preconditioners.
#include <iostream>
#ifdef WITH_SOLVER
#include <septum/septum.hpp>
#else
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/krylov/krylov.hpp>
#endif

int main() {
  // Two grounded springs that share node 1. Their sum is [2 -1 0; -1 4 -1; 0 -1 2].
  const std::array offsets{0, 2, 4};
  const std::array columns{0, 1, 0, 1};
  const std::array values{2.0, -1.0, -1.0, 2.0};
  const septum::CsrView<double> K{2, 2, offsets.data(), columns.data(), values.data()};
  const septum::SubassembledOperator A(
      std::vector<septum::Subdomain<septum::CsrView<double>>>{{K, {0, 1}}, {K, {1, 2}}});
  const std::array b{0.0, 4.0, 4.0};
  std::array<double, 3> x{};
#ifdef WITH_SOLVER
  const septum::Report report = septum::Solver(A).solve(b, x);
#else
  const septum::Report report = septum::cg(A, b, x);
#endif
  std::cout << describe(report.status) << ": " << x[0] << ' ' << x[1] << ' ' << x[2] << '\n';
  return report.converged && std::hypot(x[0] - 1, x[1] - 2, x[2] - 3) < 1e-7 ? 0 : 1;
}
