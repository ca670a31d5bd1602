#pragma once

// Define WITH_MPI as 1 where Boost.MPI is linked.

#include <septum/septum.hpp>
#if WITH_MPI
#include <septum/mpi.hpp>
#endif

SEPTUM_COMPILED_ELSEWHERE(double, septum::Serial);
#if WITH_MPI
SEPTUM_COMPILED_ELSEWHERE(double, septum::Mpi);
#endif
