if(NOT TARGET septum::c)
  return()
endif()

septum_add_tests(c SOURCES interface.cpp)
target_link_libraries(test_c PRIVATE septum::c septum_test_problems)

set(launcher "")
if(TARGET septum::mpi)
  set(launcher "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_PREFLAGS} ${MPIEXEC_NUMPROC_FLAG})
endif()
if(SEPTUM_INSTALL)
  septum_add_test_command(c.clients bash "${CMAKE_CURRENT_SOURCE_DIR}/clients.sh" "${PROJECT_BINARY_DIR}" ${launcher})
endif()
