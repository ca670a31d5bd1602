#pragma once

// septum with the Mpi communicator. Link septum::mpi.

#include <septum/comm/mpi.hpp>
#include <septum/septum.hpp>
