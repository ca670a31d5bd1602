#pragma once

#include <petscsys.h>

#include <septum/core/error.hpp>

namespace bench {

inline void check(PetscErrorCode code) {
  if (code != 0) septum::detail::fail<septum::Error>("PETSc failed with code ", code);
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
