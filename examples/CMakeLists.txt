# septum is instantiated once, here, for all drivers and tests. What only some programs need has a library of its
# own, so that the others can be built without it. septum_compiled is all of them.
file(GLOB instantiations CONFIGURE_DEPENDS support/compiled*.cpp)
add_library(septum_compiled INTERFACE support/compiled.hpp)
foreach(name IN ITEMS mortar cardiac emi)
  set(source "${CMAKE_CURRENT_SOURCE_DIR}/support/compiled_${name}.cpp")
  if(source IN_LIST instantiations)
    list(REMOVE_ITEM instantiations "${source}")
    add_library(septum_compiled_${name} STATIC "${source}")
    target_link_libraries(septum_compiled_${name} PUBLIC septum_compiled_solvers)
    target_link_libraries(septum_compiled INTERFACE septum_compiled_${name})
    add_dependencies(septum_compiled septum_compiled_${name})
  endif()
endforeach()
add_library(septum_compiled_solvers STATIC ${instantiations})
target_link_libraries(septum_compiled_solvers PUBLIC septum_settings)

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
target_link_libraries(septum_driver PUBLIC septum_settings PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
target_compile_definitions(septum_driver PRIVATE SEPTUM_VERSION="${PROJECT_VERSION}")
target_compile_options(septum_driver PRIVATE -O0)

septum_add_subfolders()
