# How septum's own drivers, tests and benchmarks are compiled. None of this reaches a consumer.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_program(SEPTUM_CCACHE ccache)
if(SEPTUM_CCACHE AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER "${SEPTUM_CCACHE}")
endif()

add_library(septum_settings INTERFACE)
target_include_directories(septum_settings INTERFACE "${PROJECT_SOURCE_DIR}/examples" "${PROJECT_SOURCE_DIR}/tests")
target_compile_options(septum_settings INTERFACE -Wall -Wextra $<$<BOOL:${SEPTUM_WERROR}>:-Werror>)
# GCC 12 reports the deliberately undefined vectors in its own AVX-512 intrinsics, once Eigen inlines them.
# clang makes these checks in .ci/lint and .ci/headers.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  target_compile_options(septum_settings INTERFACE -Wno-maybe-uninitialized -Wno-uninitialized)
endif()
if(SEPTUM_NATIVE)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native SEPTUM_HAS_MARCH_NATIVE)
  target_compile_options(septum_settings INTERFACE $<$<BOOL:${SEPTUM_HAS_MARCH_NATIVE}>:-march=native>)
endif()
if(TARGET septum::mpi)
  target_link_libraries(septum_settings INTERFACE septum::mpi)
  target_compile_definitions(septum_settings INTERFACE SEPTUM_WITH_MPI=1)
else()
  target_link_libraries(septum_settings INTERFACE septum::septum)
  target_compile_definitions(septum_settings INTERFACE SEPTUM_WITH_MPI=0)
endif()
if(TARGET septum::hypre)
  target_link_libraries(septum_settings INTERFACE septum::hypre)
endif()
target_compile_definitions(septum_settings INTERFACE OMPI_SKIP_MPICXX= MPICH_SKIP_MPICXX=)

septum_add_compiled()
target_link_libraries(septum_implementation PUBLIC septum_settings)

# septum-solve and the tests share one build of the complex solvers. It is a single unit with light optimization, and
# without the two methods that neither uses, because the whole at -O3 would double the time to compile the library.
get_target_property(complex_sources septum_implementation_complex_double SOURCES)
list(FILTER complex_sources EXCLUDE REGEX "/(mortar|nonlinear)\\.cpp$")
set_target_properties(septum_implementation_complex_double PROPERTIES SOURCES "${complex_sources}")
option(SEPTUM_OPTIMIZE_COMPLEX "Compile the complex solvers of septum-solve with full optimization" OFF)
if(NOT SEPTUM_OPTIMIZE_COMPLEX)
  set_target_properties(septum_implementation_complex_double PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(septum_implementation_complex_double PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
endif()

find_package(PkgConfig QUIET)
if(PkgConfig_FOUND AND TARGET septum::mpi)
  pkg_check_modules(PETSC QUIET IMPORTED_TARGET PETSc)
endif()

# septum_add_driver(<name> SOURCES <file>... [NO_INSTALL]): the program bin/<name>.
function(septum_add_driver name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "NO_INSTALL" "" "SOURCES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE septum_driver)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
  if(SEPTUM_INSTALL AND NOT arg_NO_INSTALL)
    install(TARGETS ${name} RUNTIME COMPONENT drivers)
  endif()
endfunction()

# Adds every folder below the current one that has a CMakeLists.txt.
function(septum_add_subfolders)
  file(GLOB lists CONFIGURE_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/*/CMakeLists.txt")
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory("${folder}")
  endforeach()
endfunction()
