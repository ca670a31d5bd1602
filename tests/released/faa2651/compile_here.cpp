// Compiles what compiled.hpp says is compiled elsewhere.

#include "compiled.hpp"

SEPTUM_COMPILE_HERE(double, septum::Serial);
#if WITH_MPI
SEPTUM_COMPILE_HERE(double, septum::Mpi);
#endif
