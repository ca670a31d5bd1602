# As a subproject, septum adds its targets and nothing else. Configuring this project is the test.
cmake_minimum_required(VERSION 3.21)
project(host LANGUAGES CXX)

macro(take_settings result)
  set(${result} "${CMAKE_BUILD_TYPE}|${CMAKE_CXX_FLAGS}|${CMAKE_CXX_STANDARD}|${CMAKE_CXX_COMPILER_LAUNCHER}")
  string(APPEND ${result} "|${CMAKE_MODULE_PATH}|${CMAKE_EXPORT_COMPILE_COMMANDS}")
endmacro()

cmake_path(SET septum_dir NORMALIZE "${PROJECT_SOURCE_DIR}/../../..")
take_settings(before)
add_subdirectory("${septum_dir}" septum)
take_settings(after)
if(NOT before STREQUAL after)
  message(FATAL_ERROR "septum changed the settings of its host from '${before}' to '${after}'")
endif()

get_directory_property(targets DIRECTORY "${septum_dir}" BUILDSYSTEM_TARGETS)
get_directory_property(folders DIRECTORY "${septum_dir}" SUBDIRECTORIES)
get_target_property(options septum::septum INTERFACE_COMPILE_OPTIONS)
if(NOT targets MATCHES "^septum(;septum_mpi)?(;septum_hypre)?$" OR folders OR options)
  message(FATAL_ERROR "septum added too much: targets '${targets}', folders '${folders}', options '${options}'")
endif()

# Generation fails if a library that septum links is not visible from here.
file(WRITE "${PROJECT_BINARY_DIR}/host.cpp" "#include <septum/septum.hpp>\nint main() {}\n")
add_executable(host "${PROJECT_BINARY_DIR}/host.cpp")
target_link_libraries(host PRIVATE septum::septum $<TARGET_NAME_IF_EXISTS:septum::mpi>
  $<TARGET_NAME_IF_EXISTS:septum::hypre>)
