#include "unit.hpp"

#include <septum/septum.hpp>

#include "../problem.hpp"

bool solve_with_eigen_only() {
  std::vector<septum::Subdomain<Eigen::SparseMatrix<double>>> parts;
  parts.reserve(problem::subdomains);
  for (int k = 0; k < problem::subdomains; ++k) parts.push_back({problem::matrix(k), problem::indices(k)});
  const septum::SubassembledOperator A(std::move(parts), {.block_size = 2, .threads = 2});

  septum::Solver solver(A);
  Eigen::VectorXd x = Eigen::VectorXd::Zero(problem::unknowns);
  const bool solved =
      solver.solve(problem::rhs(), x).converged && problem::close(x, problem::direct_solution());

  // Had the linker taken these functions from the other unit, there would be two threads and a CHOLMOD.
  const auto refused = [&](septum::LocalSolver choice) {
    try {
      const septum::Solver other(A, {.bddc = {.local_solver = choice}});
    } catch (const septum::Error& error) {
      return std::string_view(error.what()).find("this build of septum lacks") != std::string_view::npos;
    }
    return false;
  };
  return problem::check("Solver with Eigen alone", solved) && problem::check("no OpenMP", A.threads() == 1) &&
         problem::check("no CHOLMOD", refused(septum::LocalSolver::cholmod)) &&
         problem::check("no hypre", refused(septum::LocalSolver::amg));
}
