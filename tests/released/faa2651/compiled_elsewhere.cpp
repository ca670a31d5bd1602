// Link with compile_here.cpp, compiled with the same flags.

#include "compiled.hpp"

#include <Eigen/Core>

#include "model.hpp"

int main() {
  const faa2651::Grid grid;
  const septum::AssembledOperator A(grid.matrix());
  Eigen::VectorXd x = grid.zero();
  RELEASED_CHECK(septum::cg(A, grid.rhs(), x).converged);
  RELEASED_CHECK(faa2651::is_close(x, grid.exact()));
  return faa2651::exit_status();
}
