septum_add_tests(robin SOURCES solver.cpp cardiac.cpp)
target_link_libraries(test_robin PRIVATE septum_test_problems)

septum_add_ranks_test(robin.ranks3 3 $<TARGET_FILE:test_robin> "[ranks]")
if(TARGET septum-tables)
  septum_add_test_command(robin.tables "${CMAKE_CURRENT_SOURCE_DIR}/tables.sh" $<TARGET_FILE:septum-tables>)
endif()
