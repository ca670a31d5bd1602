septum_add_tests(mpi SOURCES ranks.cpp dual_primal.cpp choice.cpp levels.cpp RANKS 1 2 3 8)
if(TARGET test_mpi)
  target_link_libraries(test_mpi PRIVATE septum_test_problems)
  # More ranks than gather a coarse vector in one round.
  septum_add_ranks_test(mpi.ranks11 11 $<TARGET_FILE:test_mpi> "[many]")
endif()
