septum_add_tests(back_ends SOURCES inexact.cpp refresh.cpp threads.cpp)
# septum looks up the stand-in for a BLAS by name.
set_target_properties(test_back_ends PROPERTIES ENABLE_EXPORTS ON)
target_link_libraries(test_back_ends PRIVATE septum_test_problems)

septum_add_ranks_test(back_ends.ranks3 3 $<TARGET_FILE:test_back_ends> "[ranks]")

# A process starts MPI once, so each way of starting it is a run of its own.
if(TARGET septum::hypre AND TARGET septum::mpi)
  septum_add_test_program(test_hypre_start hypre_start.cpp)
  target_link_libraries(test_hypre_start PRIVATE septum_test_problems)
  foreach(level IN ITEMS never single funneled serialized multiple)
    septum_add_test_command(hypre_start.${level} test_hypre_start ${level})
  endforeach()
endif()
