#pragma once

#include <petscksp.h>

#include <concepts>

#include <septum/comm/mpi.hpp>

#include <septum/decomposition/assembled_operator.hpp>
#include <septum/detail/solver/option_tables.hpp>
#include <septum/dual_primal/bddc.hpp>
#include <septum/schwarz/schwarz.hpp>

namespace septum {

struct PetscPreconditionerOptions {
  /// For a MATIS, and for any other matrix that septum splits.
  BddcOptions bddc = {};
  /// For a matrix that is no MATIS. Setting any of them chooses Schwarz.
  SchwarzOptions schwarz = {};
  /// As in OperatorOptions.
  int threads = 0;
};

/// Collective. Makes `pc` septum's: BDDC for a MATIS, whose subdomains it cuts if they are large, and else
/// the preconditioner that Solver would choose.
///
///     PetscCall(KSPGetPC(ksp, &pc));
///     PetscCall(septum::set_petsc_preconditioner(pc));
///
/// The block size, null space and near null space are the matrix's. When PETSc sets the PC up again, septum
/// refreshes it, or builds it anew if the pattern has changed. `-pc_septum "key=value ..."` in PETSc's
/// options overrides `options`. Nothing is thrown: errors are PETSc's, with septum's message. Once a set-up
/// has succeeded, one that fails gives KSP_DIVERGED_PC_FAILED instead, and KSPView shows the message.
template <std::same_as<PetscScalar> Scalar = PetscScalar>
PetscErrorCode set_petsc_preconditioner(PC pc, const PetscPreconditionerOptions& options = {});

}  // namespace septum

#include <septum/detail/interop/petsc_shell.hpp>
