septum_add_tests(cardiac SOURCES bidomain.cpp)

set(launcher "")
if(TARGET septum::mpi)
  set(launcher "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 3 ${MPIEXEC_PREFLAGS})
  septum_add_test_command(cardiac.ranks3 ${launcher} $<TARGET_FILE:test_cardiac> "[ranks]")
endif()
if(TARGET septum-heart)
  septum_add_test_command(cardiac.driver "${CMAKE_CURRENT_SOURCE_DIR}/driver.sh" $<TARGET_FILE:septum-heart>
    "${SEPTUM_SHARED_DIR}" ${launcher})
endif()
