septum_add_tests(fem SOURCES elements.cpp files.cpp formats.cpp vtk.cpp)
target_compile_definitions(test_fem PRIVATE SEPTUM_FUZZ_SEEDS="${PROJECT_SOURCE_DIR}/tests/fuzz/seeds")

# zlib decodes the pictures, independently of the encoder under test.
find_package(ZLIB QUIET)
target_compile_definitions(test_fem PRIVATE SEPTUM_TEST_WITH_ZLIB=$<BOOL:${ZLIB_FOUND}>)
if(ZLIB_FOUND)
  target_link_libraries(test_fem PRIVATE ZLIB::ZLIB)
endif()
