septum_add_tests(scalars SOURCES choice.cpp linear.cpp mortar.cpp nonlinear.cpp)
target_link_libraries(test_scalars PRIVATE septum_test_problems septum_test_scalars)
