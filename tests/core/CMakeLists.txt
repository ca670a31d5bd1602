septum_add_tests(core SOURCES operators.cpp kernels.cpp dense_kernels.cpp)
target_link_libraries(test_core PRIVATE septum_test_problems)
