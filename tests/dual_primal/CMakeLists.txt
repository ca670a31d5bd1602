septum_add_tests(dual_primal SOURCES spectrum.cpp awkward.cpp primal_spaces.cpp solvers.cpp variants.cpp refresh.cpp QUICK)
target_link_libraries(test_dual_primal PRIVATE septum_test_problems)
