if(NOT SEPTUM_FUZZ)
  return()
endif()

add_executable(fuzz_readers readers.cpp)
target_link_libraries(fuzz_readers PRIVATE septum_settings)
target_compile_options(fuzz_readers PRIVATE -O1 -fsanitize=fuzzer -fno-sanitize-recover=all)
target_compile_definitions(fuzz_readers PRIVATE FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer)

# Each reader has a folder of seeds. A test replays them, and a fixed number of mutations.
file(GLOB readers RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/seeds" CONFIGURE_DEPENDS seeds/*)
foreach(reader IN LISTS readers)
  septum_add_test_command(fuzz.${reader} bash "${CMAKE_CURRENT_SOURCE_DIR}/run.sh" $<TARGET_FILE:fuzz_readers> ${reader}
    -seed=1 -runs=3000)
endforeach()
