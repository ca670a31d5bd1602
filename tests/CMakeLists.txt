find_package(Catch2 2.13 QUIET CONFIG)
if(NOT Catch2_FOUND)
  message(WARNING "The tests are left out: they need Catch2 version 2 (Debian: catch2). "
    "-DSEPTUM_BUILD_TESTS=OFF silences this.")
  return()
endif()

cmake_path(SET SEPTUM_SHARED_DIR NORMALIZE "${PROJECT_SOURCE_DIR}/../shared")

# Catch2's implementation, compiled once and without optimization.
add_library(septum_test_main STATIC main.cpp)
target_link_libraries(septum_test_main PUBLIC septum::compiled Catch2::Catch2)
target_compile_definitions(septum_test_main PUBLIC SEPTUM_SHARED_DIR="${SEPTUM_SHARED_DIR}")
target_compile_options(septum_test_main PRIVATE -O0)

# Lets Open MPI run as root, in a container, and with more ranks than cores. Other MPIs ignore it.
set(SEPTUM_MPI_ENVIRONMENT
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
  OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_odls_base_sigkill_timeout=0)

# septum_add_test_command(<name> <command>...): a test that fails if it hangs, is skipped if it exits with
# 77, and may start MPI.
function(septum_add_test_command name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 SKIP_RETURN_CODE 77
    ENVIRONMENT "${SEPTUM_MPI_ENVIRONMENT};OMP_WAIT_POLICY=passive")
endfunction()

# septum_add_ranks_test(<name> <ranks> <command>...): the same under mpiexec; nothing where there is no MPI.
function(septum_add_ranks_test name ranks)
  if(TARGET septum::mpi)
    septum_add_test_command(${name} "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS} ${ARGN})
    set_tests_properties(${name} PROPERTIES PROCESSORS ${ranks})
  endif()
endfunction()

# The hot code is in septum::compiled; in a test, compile time counts for more.
set(SEPTUM_TEST_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)

# Reading the other libraries is half the cost of a small test, so GCC does it once. septum is not among them, or each
# edit of it would rebuild all tests.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  list(APPEND SEPTUM_TEST_OPTIONS -Wno-error=invalid-pch -Wno-subobject-linkage)
  file(GENERATE OUTPUT empty.cpp CONTENT "")
  add_library(septum_test_headers OBJECT "${CMAKE_CURRENT_BINARY_DIR}/empty.cpp")
  target_link_libraries(septum_test_headers PRIVATE septum_test_main)
  target_compile_options(septum_test_headers PRIVATE ${SEPTUM_TEST_OPTIONS})
  target_precompile_headers(septum_test_headers PRIVATE support/third_party.hpp)
endif()

# Builds the programs of the tests that have the label `quick`.
add_custom_target(quick)

# septum_add_test_program(<target> <source>): a program on septum::compiled.
function(septum_add_test_program target source)
  add_executable(${target} "${source}")
  target_link_libraries(${target} PRIVATE septum_test_main)
  target_compile_options(${target} PRIVATE ${SEPTUM_TEST_OPTIONS})
  if(TARGET septum_test_headers)
    target_precompile_headers(${target} REUSE_FROM septum_test_headers)
  endif()
endfunction()

# septum_add_tests(<name> SOURCES <file>... [QUICK] [RANKS <count>...]): the Catch2 program test_<name>, whose sources
# are compiled as one unit. With RANKS it runs under mpiexec on each count, with MPI started, and is left out where there
# is no MPI. With QUICK its runs have the label `quick`.
function(septum_add_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "QUICK" "" "SOURCES;RANKS")
  if(arg_RANKS AND NOT TARGET septum::mpi)
    message(STATUS "septum: the tests '${name}' are left out: they need MPI")
    return()
  endif()
  set(unit "${arg_SOURCES}")
  list(LENGTH arg_SOURCES count)
  if(count GREATER 1)
    set(unit "${CMAKE_CURRENT_BINARY_DIR}/test_${name}.cpp")
    set(join "${PROJECT_SOURCE_DIR}/cmake/join_sources.sh")
    list(TRANSFORM arg_SOURCES PREPEND "${CMAKE_CURRENT_SOURCE_DIR}/" REGEX "^[^/]")
    add_custom_command(OUTPUT "${unit}" COMMAND bash "${join}" "${unit}" ${arg_SOURCES}
      DEPENDS "${join}" ${arg_SOURCES} VERBATIM)
  endif()
  septum_add_test_program(test_${name} "${unit}")
  set(runs "")
  if(NOT arg_RANKS)
    septum_add_test_command(${name} test_${name})
    set(runs ${name})
  endif()
  foreach(ranks IN LISTS arg_RANKS)
    septum_add_ranks_test(${name}.ranks${ranks} ${ranks} $<TARGET_FILE:test_${name}> ${MPIEXEC_POSTFLAGS})
    list(APPEND runs ${name}.ranks${ranks})
  endforeach()
  if(arg_QUICK)
    set_tests_properties(${runs} PROPERTIES LABELS quick)
    add_dependencies(quick test_${name})
  endif()
endfunction()

septum_add_subfolders()
