#pragma once

#include <petscksp.h>

#include <septum/detail/local/library_threads.hpp>
#include <string>
#include <vector>

#include "petsc_session.hpp"
#include "septum_run.hpp"

namespace bench {

/// Settings of PCBDDC, each with CHOLMOD on the subdomains.
inline std::vector<std::pair<std::string, std::string>> pcbddc_peers() {
  std::string common = "-pc_type bddc -pc_bddc_coarse_redundant_pc_type svd";
  for (const char* problem : {"dirichlet", "neumann"}) {
    common += septum::detail::message(" -pc_bddc_", problem, "_pc_type cholesky -pc_bddc_", problem,
                                      "_pc_factor_mat_solver_type cholmod");
  }
  return {{"pcbddc", common + " -pc_bddc_use_faces 0"},
          {"pcbddc-faces", common + " -pc_bddc_use_faces 1"},
          {"pcbddc-deluxe", common + " -pc_bddc_use_faces 1 -pc_bddc_use_deluxe_scaling"}};
}

/// Collective. PETSc's CG with these options, on a system that has one subdomain for each rank.
inline Measurement measure_pcbddc(const std::string& name, const std::string& options, const System& system,
                                  const septum::Mpi& comm, int repeat) {
  const septum::detail::SerialBlas one_thread_a_rank;
  const auto subdomain = subdomains_of(system, comm, 1).at(0);
  const Eigen::SparseMatrix<double, Eigen::RowMajor, PetscInt> k = subdomain.matrix;
  std::vector<PetscInt> nodes(subdomain.indices.size() / 2);
  for (std::size_t i = 0; i < nodes.size(); ++i)
    nodes[i] = static_cast<PetscInt>(subdomain.indices[2 * i] / 2);
  const auto order = static_cast<PetscInt>(k.rows());
  const auto size = static_cast<PetscInt>(2 * system.mesh.node_count());

  ISLocalToGlobalMapping map = nullptr;
  Mat local = nullptr;
  Mat a = nullptr;
  MatNullSpace constants = nullptr;
  check(ISLocalToGlobalMappingCreate(PETSC_COMM_WORLD, 2, order / 2, nodes.data(), PETSC_COPY_VALUES, &map));
  check(MatCreate(PETSC_COMM_SELF, &local));
  check(MatSetSizes(local, order, order, order, order));
  check(MatSetBlockSize(local, 2));
  check(MatSetType(local, MATSEQAIJ));
  check(MatSeqAIJSetPreallocationCSR(local, k.outerIndexPtr(), k.innerIndexPtr(), k.valuePtr()));
  check(MatCreateIS(PETSC_COMM_WORLD, 2, PETSC_DECIDE, PETSC_DECIDE, size, size, map, map, &a));
  check(MatISSetLocalMat(a, local));
  check(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
  check(MatSetOption(a, MAT_SYMMETRIC, PETSC_TRUE));
  check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, &constants));
  check(MatSetNullSpace(a, constants));

  Vec x = nullptr;
  Vec b = nullptr;
  Vec r = nullptr;
  PetscInt first = 0;
  PetscInt last = 0;
  check(MatCreateVecs(a, &x, &b));
  check(VecDuplicate(b, &r));
  check(VecGetOwnershipRange(b, &first, &last));
  const Eigen::VectorXd rhs = system.rhs();
  for (PetscInt i = first; i < last; ++i) check(VecSetValue(b, i, rhs[i], INSERT_VALUES));
  check(VecAssemblyBegin(b));
  check(VecAssemblyEnd(b));

  KSP ksp = make_cg(a, options, tolerance);
  Measurement result{name};
  result.setup_seconds = seconds_of(comm, [&] { check(KSPSetUp(ksp)); });
  result.solve_seconds = fastest_of(repeat, comm, [&] { check(KSPSolve(ksp, b, x)); });
  PetscInt iterations = 0;
  check(KSPGetIterationNumber(ksp, &iterations));
  check(MatResidual(a, b, x, r));
  check(VecNorm(r, NORM_2, &result.relative_residual));
  result.iterations = static_cast<int>(iterations);
  result.relative_residual /= rhs.norm();

  check(KSPDestroy(&ksp));
  for (Vec* vector : {&x, &b, &r}) check(VecDestroy(vector));
  for (Mat* matrix : {&a, &local}) check(MatDestroy(matrix));
  check(MatNullSpaceDestroy(&constants));
  check(ISLocalToGlobalMappingDestroy(&map));
  return result;
}

}  // namespace bench
