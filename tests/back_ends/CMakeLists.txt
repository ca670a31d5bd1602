septum_add_tests(back_ends SOURCES inexact.cpp refresh.cpp)
target_link_libraries(test_back_ends PRIVATE septum_test_problems)

if(TARGET septum::mpi)
  septum_add_test_command(back_ends.ranks3 "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 3 ${MPIEXEC_PREFLAGS}
    $<TARGET_FILE:test_back_ends> "[ranks]")
  set_tests_properties(back_ends.ranks3 PROPERTIES PROCESSORS 3)
endif()

# A process starts MPI once, so each way of starting it is a run of its own.
if(TARGET septum::hypre AND TARGET septum::mpi)
  add_executable(test_hypre_start hypre_start.cpp)
  target_link_libraries(test_hypre_start PRIVATE septum_compiled septum_test_problems)
  target_compile_options(test_hypre_start PRIVATE -O0)
  foreach(level IN ITEMS never single funneled serialized multiple)
    septum_add_test_command(hypre_start.${level} test_hypre_start ${level})
  endforeach()
endif()
