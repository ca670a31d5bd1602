# Model problems and direct solves, compiled once for all tests.
add_library(septum_test_problems STATIC problems.cpp)
target_link_libraries(septum_test_problems PUBLIC septum::compiled)

add_library(septum_test_scalars STATIC other_scalars.cpp)
target_link_libraries(septum_test_scalars PUBLIC septum::compiled_complex_double)
target_compile_definitions(septum_test_scalars PUBLIC SEPTUM_COMPILED_FLOAT=1 SEPTUM_COMPILED_COMPLEX_FLOAT=1)
target_compile_options(septum_test_scalars PRIVATE -O0)
