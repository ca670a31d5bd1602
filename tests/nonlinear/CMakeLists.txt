septum_add_tests(nonlinear SOURCES solvers.cpp)
target_link_libraries(test_nonlinear PRIVATE septum_test_problems)
if(TARGET septum::mpi)
  septum_add_test_command(nonlinear.ranks3 "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 3 ${MPIEXEC_PREFLAGS}
    $<TARGET_FILE:test_nonlinear> "[ranks]")
endif()
