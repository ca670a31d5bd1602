#pragma once

#include <mpi.h>
#include <cstdint>
#include <string>
#include <utility>

#include <septum/detail/comm/mpi_support.hpp>

namespace septum::detail {

/// The communicator behind the result of MPI_Comm_c2f.
inline MPI_Comm from_fortran_handle(std::int64_t handle) {
  // Open MPI's handles are pointers and the others' are numbers, so a program that mixes them would crash.
#ifdef OPEN_MPI
  constexpr bool expects_open_mpi = true;
#else
  constexpr bool expects_open_mpi = false;
#endif
  constexpr std::size_t longest_version = 8192;  // MPICH's limit, which is the largest
  std::string version(longest_version, '\0');
  int length = 0;
  MPI_Get_library_version(version.data(), &length);
  int started = 0;
  MPI_Initialized(&started);
  if (started == 0 || (version.find("Open MPI") != std::string::npos) != expects_open_mpi)
    fail("MPI has not been started, or the program's MPI is another than the one that septum was built with");
  usable(MPI_COMM_WORLD);
  MPI_Comm comm = std::in_range<MPI_Fint>(handle) ? MPI_Comm_f2c(static_cast<MPI_Fint>(handle)) : MPI_Comm{};
  if (comm == MPI_Comm{}) fail(handle, " is no communicator; pass MPI_Comm_c2f(comm), or SEPTUM_SERIAL");
  return comm;
}

}  // namespace septum::detail
