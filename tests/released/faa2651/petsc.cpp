// septum inside a KSP, on up to nine ranks.

#include <petscksp.h>

#include <Eigen/Core>
#include <vector>

#include <septum/petsc.hpp>

#include "model.hpp"

namespace {

using faa2651::Grid;

/// Each rank adds the elements of a strip of the grid.
PetscErrorCode make_matrix(MatType type, Mat* A) {
  const Grid grid;
  PetscMPIInt rank = 0;
  PetscMPIInt ranks = 0;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
  const int n = grid.cells();
  const int first = n * rank / ranks;
  const int layers = n * (rank + 1) / ranks - first;
  std::vector<PetscInt> indices((n + 1) * (layers + 1));
  PetscInt next = (n + 1) * first;
  for (PetscInt& index : indices) index = next++;

  ISLocalToGlobalMapping map = nullptr;
  PetscCall(ISLocalToGlobalMappingCreate(PETSC_COMM_WORLD, 1, next - indices[0], indices.data(),
                                         PETSC_COPY_VALUES, &map));
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, PETSC_DECIDE, PETSC_DECIDE, grid.size(), grid.size()));
  PetscCall(MatSetType(*A, type));
  PetscCall(MatSetLocalToGlobalMapping(*A, map, map));
  PetscCall(ISLocalToGlobalMappingDestroy(&map));
  PetscCall(MatSeqAIJSetPreallocation(*A, 9, nullptr));
  PetscCall(MatMPIAIJSetPreallocation(*A, 9, nullptr, 9, nullptr));
  PetscCall(MatISSetPreallocation(*A, 9, nullptr, 9, nullptr));

  const auto squares = Grid::squares(n);
  const std::vector<PetscInt> nodes(squares.begin(), squares.end());
  const Eigen::MatrixXd K = grid.element();
  for (int e = 0; e < n * layers; ++e)
    PetscCall(MatSetValuesLocal(*A, 4, &nodes[4 * e], 4, &nodes[4 * e], K.data(), ADD_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY);
}

PetscErrorCode fill(Vec v, const Eigen::VectorXd& whole) {
  PetscInt first = 0;
  PetscInt end = 0;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  for (PetscInt i = first; i < end; ++i) PetscCall(VecSetValue(v, i, whole[i], INSERT_VALUES));
  PetscCall(VecAssemblyBegin(v));
  return VecAssemblyEnd(v);
}

PetscErrorCode check_solve(KSP ksp, Mat A, const Eigen::VectorXd& exact) {
  Vec x = nullptr;
  Vec b = nullptr;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscReal error = 1;
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(fill(b, Grid().rhs()));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(fill(b, exact));
  PetscCall(VecAXPY(x, -1, b));
  PetscCall(VecNorm(x, NORM_2, &error));
  RELEASED_CHECK(reason > 0 && error < 1e-6);
  PetscCall(VecDestroy(&x));
  return VecDestroy(&b);
}

PetscErrorCode check_type(MatType type, bool with_options) {
  Mat A = nullptr;
  KSP ksp = nullptr;
  PC pc = nullptr;
  PetscCall(make_matrix(type, &A));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 0, PETSC_DEFAULT, 50));
  PetscCall(KSPGetPC(ksp, &pc));
  if (with_options) {
    const septum::PetscPreconditionerOptions options{
        .bddc = {.scaling = septum::Scaling::stiffness}, .schwarz = {.overlap = 1}, .threads = 1};
    PetscCall(PetscOptionsSetValue(nullptr, "-pc_septum", "bddc.scaling=deluxe schwarz.overlap=2"));
    PetscCall(septum::set_petsc_preconditioner(pc, options));
  } else {
    PetscCall(septum::set_petsc_preconditioner(pc));
  }
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(check_solve(ksp, A, Grid().exact()));
  PetscCall(MatScale(A, 2));
  PetscCall(check_solve(ksp, A, Grid().exact() / 2));
  if (with_options) {
    PetscBool used = PETSC_FALSE;
    PetscCall(PetscOptionsUsed(nullptr, "pc_septum", &used));
    RELEASED_CHECK(used == PETSC_TRUE);
    PetscCall(PetscOptionsClearValue(nullptr, "-pc_septum"));
  }
  PetscCall(KSPDestroy(&ksp));
  return MatDestroy(&A);
}

}  // namespace

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  for (const bool with_options : {false, true}) {
    PetscCall(check_type(MATIS, with_options));
    PetscCall(check_type(MATAIJ, with_options));
  }
  PetscCall(PetscFinalize());
  return faa2651::exit_status();
}
