#pragma once

// septum as the preconditioner of a PETSc KSP. Link septum::mpi and PETSc.

#include <septum/interop/petsc_preconditioner.hpp>
#include <septum/mpi.hpp>
