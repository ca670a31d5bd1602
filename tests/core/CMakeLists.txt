septum_add_tests(core SOURCES operators.cpp kernels.cpp dense_kernels.cpp vector_kernels.cpp threads.cpp QUICK)
target_link_libraries(test_core PRIVATE septum_test_problems)

# Header-only, since the flag must reach the implementation. .ci/fast-math adds the solvers, and clang.
add_executable(test_fast_math fast_math.cpp)
target_link_libraries(test_fast_math PRIVATE septum_settings)
target_compile_options(test_fast_math PRIVATE -O1 -ffast-math)
septum_add_test_command(fast_math test_fast_math)
