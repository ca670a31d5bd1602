septum_add_tests(robin SOURCES solver.cpp cardiac.cpp)
target_link_libraries(test_robin PRIVATE septum_test_problems)

if(TARGET septum::mpi)
  septum_add_test_command(robin.ranks3 "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 3 ${MPIEXEC_PREFLAGS}
    $<TARGET_FILE:test_robin> "[ranks]")
  set_tests_properties(robin.ranks3 PROPERTIES PROCESSORS 3)
endif()
if(TARGET septum-tables)
  septum_add_test_command(robin.tables "${CMAKE_CURRENT_SOURCE_DIR}/tables.sh" $<TARGET_FILE:septum-tables>)
endif()
