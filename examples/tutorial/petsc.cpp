// septum inside a KSP. With -dm_mat_type is it runs BDDC, and else Schwarz. Try -ksp_view.
#include <petscdmda.h>
#include <petscksp.h>

#include <septum/petsc.hpp>

// Stands for your code: -div grad u + u / 100 on bilinear elements.
PetscErrorCode assemble(DM grid, Mat A) {
  const Eigen::Matrix4d stiffness{{4, -1, -2, -1}, {-1, 4, -1, -2}, {-2, -1, 4, -1}, {-1, -2, -1, 4}};
  const Eigen::Matrix<PetscScalar, 4, 4> K = stiffness / 6 + Eigen::Matrix4d::Identity() / 400;
  PetscInt elements = 0;
  PetscInt corners = 0;
  const PetscInt* nodes = nullptr;
  PetscCall(DMDAGetElements(grid, &elements, &corners, &nodes));
  for (PetscInt e = 0; e < elements; ++e)
    PetscCall(MatSetValuesLocal(A, 4, nodes + 4 * e, 4, nodes + 4 * e, K.data(), ADD_VALUES));
  PetscCall(DMDARestoreElements(grid, &elements, &corners, &nodes));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY);
}

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  DM grid = nullptr;
  Mat A = nullptr;
  Vec x = nullptr;
  Vec b = nullptr;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, 60, 60,
                         PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr, nullptr, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMDASetElementType(grid, DMDA_ELEMENT_Q1));
  PetscCall(DMCreateMatrix(grid, &A));
  PetscCall(assemble(grid, A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetRandom(b, nullptr));

  KSP ksp = nullptr;
  PC pc = nullptr;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(septum::set_petsc_preconditioner(pc));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));

  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return reason > 0 ? 0 : 1;
}
