if(NOT PETSC_FOUND)
  message(STATUS "septum: the tests of <septum/petsc.hpp> are left out: they need MPI and PETSc (Debian: petsc-dev)")
  return()
endif()
septum_add_tests(petsc SOURCES shell.cpp RANKS 1 3)
target_link_libraries(test_petsc PRIVATE septum_test_problems PkgConfig::PETSC)

