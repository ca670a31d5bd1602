septum_add_tests(emi SOURCES model.cpp)

set(launcher "")
if(TARGET septum::mpi)
  set(launcher "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 3 ${MPIEXEC_PREFLAGS})
  septum_add_test_command(emi.ranks3 ${launcher} $<TARGET_FILE:test_emi> "[ranks]")
endif()
if(TARGET septum-emi)
  septum_add_test_command(emi.driver "${CMAKE_CURRENT_SOURCE_DIR}/driver.sh" $<TARGET_FILE:septum-emi>
    $<TARGET_FILE:septum-solve> "${SEPTUM_SHARED_DIR}" ${launcher})
  septum_add_test_command(emi.tables $<TARGET_FILE:septum-tables> goebel --quick --threads 1)
endif()
