septum_add_tests(choice SOURCES splitting.cpp methods.cpp multigrid.cpp drift.cpp partition.cpp QUICK)
target_link_libraries(test_choice PRIVATE septum_test_problems)
