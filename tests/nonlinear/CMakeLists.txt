septum_add_tests(nonlinear SOURCES solvers.cpp QUICK)
target_link_libraries(test_nonlinear PRIVATE septum_test_problems)
septum_add_ranks_test(nonlinear.ranks3 3 $<TARGET_FILE:test_nonlinear> "[ranks]")
