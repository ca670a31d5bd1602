septum_add_tests(schwarz SOURCES overlapping.cpp krylov.cpp restriction.cpp QUICK)
target_link_libraries(test_schwarz PRIVATE septum_test_problems)
septum_add_ranks_test(schwarz.ranks3 3 $<TARGET_FILE:test_schwarz> "[ranks]")
