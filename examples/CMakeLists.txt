if(NOT SEPTUM_BUILD_DRIVERS)
  return()
endif()

find_package(CLI11 2 QUIET CONFIG)
find_package(nlohmann_json 3.9 QUIET CONFIG)
if(NOT CLI11_FOUND OR NOT nlohmann_json_FOUND)
  message(WARNING "The drivers are left out: they need CLI11 and nlohmann-json (Debian: libcli11-dev "
    "nlohmann-json3-dev). -DSEPTUM_BUILD_DRIVERS=OFF silences this.")
  return()
endif()

# The only unit that reads CLI11 and nlohmann-json. Its speed does not matter; its compile time does.
add_library(septum_driver STATIC support/driver.cpp)
target_link_libraries(septum_driver PUBLIC septum::compiled PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
target_compile_definitions(septum_driver PRIVATE SEPTUM_VERSION="${PROJECT_VERSION}")
target_compile_options(septum_driver PRIVATE -O0)

septum_add_subfolders()
