septum_add_tests(mpi SOURCES ranks.cpp dual_primal.cpp choice.cpp RANKS 1 2 3 8)
if(TARGET test_mpi)
  target_link_libraries(test_mpi PRIVATE septum_test_problems)
endif()
