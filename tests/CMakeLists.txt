find_package(Catch2 2.13 QUIET CONFIG)
if(NOT Catch2_FOUND)
  message(WARNING "The tests are left out: they need Catch2 version 2 (Debian: catch2). "
    "-DSEPTUM_BUILD_TESTS=OFF silences this.")
  return()
endif()

cmake_path(SET SEPTUM_SHARED_DIR NORMALIZE "${PROJECT_SOURCE_DIR}/../shared")

# Catch2's implementation, compiled once and without optimization.
add_library(septum_test_main STATIC main.cpp)
target_link_libraries(septum_test_main PUBLIC septum_settings Catch2::Catch2)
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
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77
    ENVIRONMENT "${SEPTUM_MPI_ENVIRONMENT};OMP_WAIT_POLICY=passive")
endfunction()

# septum_add_tests(<name> SOURCES <file>... [RANKS <count>...]): the Catch2 program test_<name>. With RANKS
# it runs under mpiexec on each count, with MPI started, and is left out where there is no MPI.
function(septum_add_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;RANKS")
  if(arg_RANKS AND NOT TARGET septum::mpi)
    message(STATUS "septum: the tests '${name}' are left out: they need MPI")
    return()
  endif()
  add_executable(test_${name} ${arg_SOURCES})
  target_link_libraries(test_${name} PRIVATE septum_test_main septum_compiled)
  # The hot code is in septum_compiled; here, compile time counts for more.
  target_compile_options(test_${name} PRIVATE -O1)
  if(NOT arg_RANKS)
    septum_add_test_command(${name} test_${name})
  endif()
  foreach(ranks IN LISTS arg_RANKS)
    septum_add_test_command(${name}.ranks${ranks} "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} ${ranks}
      ${MPIEXEC_PREFLAGS} $<TARGET_FILE:test_${name}> ${MPIEXEC_POSTFLAGS})
    set_tests_properties(${name}.ranks${ranks} PROPERTIES PROCESSORS ${ranks})
  endforeach()
endfunction()

septum_add_subfolders()
