# .ci/sanitize runs this program too.
septum_add_tests(faults SOURCES matrices.cpp use.cpp properties.cpp mortar.cpp options.cpp output.cpp QUICK)
target_link_libraries(test_faults PRIVATE septum_test_problems)
septum_add_tests(hard_inputs SOURCES scaling.cpp rounded_data.cpp numbering.cpp QUICK)
target_link_libraries(test_hard_inputs PRIVATE septum_test_problems)
septum_add_ranks_test(hard_inputs.ranks3 3 $<TARGET_FILE:test_hard_inputs> "[ranks]")
septum_add_ranks_test(faults.ranks3 3 $<TARGET_FILE:test_faults> "[ranks]")
septum_add_ranks_test(faults.ranks4 4 $<TARGET_FILE:test_faults> "[property]")
