#pragma once

// septum, with the Mpi communicator where the build has it.
#if SEPTUM_WITH_MPI
#include <septum/mpi.hpp>
#else
#include <septum/septum.hpp>
#endif
