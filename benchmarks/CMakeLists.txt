septum_add_driver(septum-bench-levels SOURCES levels.cpp NO_INSTALL)

find_package(PkgConfig QUIET)
if(PkgConfig_FOUND AND TARGET septum::mpi)
  pkg_check_modules(PETSC QUIET IMPORTED_TARGET PETSc)
endif()
if(NOT PETSC_FOUND)
  message(STATUS "septum: septum-bench is left out: it needs MPI and PETSc (Debian: petsc-dev pkg-config)")
  return()
endif()

septum_add_driver(septum-bench SOURCES main.cpp peers.cpp NO_INSTALL)
target_link_libraries(septum-bench PRIVATE PkgConfig::PETSC)
target_compile_definitions(septum-bench PRIVATE SEPTUM_MPIEXEC="${MPIEXEC_EXECUTABLE}")
