septum_add_tests(schwarz SOURCES overlapping.cpp krylov.cpp)
target_link_libraries(test_schwarz PRIVATE septum_test_problems)
