#pragma once

#include <memory>
#include <utility>
#include <vector>

#include <septum/detail/coarse/coarse_problem.hpp>
#include <septum/detail/local/general_solvers.hpp>
#include <septum/detail/multigrid/grid.hpp>
#include <septum/detail/multigrid/thresholds.hpp>

namespace septum::detail {

/// Collective. Factorizes the last grid, whose last `null_vectors` modes are its null space. The one term of
/// the result is on the grid's known unknowns.
template <ScalarType Scalar>
std::unique_ptr<CoarseProblem<Scalar>> factorize_coarsest(const Grid<Scalar>& grid, Eigen::Index null_vectors,
                                                          bool definite) {
  const Patch<Scalar>& patch = grid.patch;
  if (patch.global_size() > max_stalled_size + grid.modes.cols() * patch.comm().size())
    fail<UnsuitableMatrix>("the matrix has too few strong couplings to be coarsened");
  std::vector<CoarseTerm<Scalar>> terms(1);
  auto& [indices, matrix, scale, null_space, unused] = terms[0];
  for (int i = 0; i < patch.size(); ++i) indices.push_back(patch.id(i));
  matrix = grid.rows();
  matrix.set_rows(matrix.cols = patch.size());
  (scale = grid.scale).resize(patch.size(), 0);
  (null_space.component = grid.component).resize(patch.size(), -1);
  null_space.modes.setZero(patch.size(), null_vectors);
  null_space.modes.topRows(grid.size()) = grid.modes.rightCols(null_vectors);
  return std::make_unique<CoarseProblem<Scalar>>(
      std::move(terms), BackEnds<Scalar>::choose(LocalSolver::automatic, definite).factorize, false,
      patch.comm(), patch.team(), definite);
}

}  // namespace septum::detail
