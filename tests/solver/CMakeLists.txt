septum_add_tests(solver SOURCES bad_input.cpp allocation.cpp communicator.cpp QUICK)
target_link_libraries(test_solver PRIVATE septum_test_problems)
septum_add_tests(fast_path SOURCES mixed_precision.cpp sequences.cpp QUICK)
target_link_libraries(test_fast_path PRIVATE septum_test_problems)
