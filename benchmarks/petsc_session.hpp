#pragma once

#include <petscksp.h>

#include <string>

#include <septum/detail/core/fail.hpp>

namespace bench {

inline void check(PetscErrorCode code) {
  if (code != 0) septum::detail::fail<septum::Error>("PETSc failed with code ", code);
}

/// CG, or the method that the options name, to |b - A x| <= rtol |b|. No other options count. The caller
/// destroys it.
inline KSP make_cg(Mat a, const std::string& options, double rtol) {
  check(PetscOptionsClear(nullptr));
  check(PetscOptionsInsertString(nullptr, options.c_str()));
  KSP ksp = nullptr;
  check(KSPCreate(PETSC_COMM_WORLD, &ksp));
  check(KSPSetOperators(ksp, a, a));
  check(KSPSetType(ksp, KSPCG));
  check(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  check(KSPSetTolerances(ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, 1000));
  check(KSPSetFromOptions(ksp));
  return ksp;
}

/// Keeps PETSc running while it lives.
class PetscSession {
 public:
  PetscSession() { check(PetscInitializeNoArguments()); }
  ~PetscSession() { PetscFinalize(); }
  PetscSession(const PetscSession&) = delete;
  PetscSession& operator=(const PetscSession&) = delete;
};

}  // namespace bench
