# Model problems and direct solves, compiled once for all tests.
add_library(septum_test_problems STATIC problems.cpp)
target_link_libraries(septum_test_problems PUBLIC septum_settings)
