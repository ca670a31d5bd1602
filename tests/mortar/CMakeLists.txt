septum_add_tests(mortar SOURCES coupling.cpp solver.cpp)
# A program of its own, or its unoptimized copies of the geometry would slow the other tests.
septum_add_tests(mortar_scalars SOURCES scalars.cpp)
set_source_files_properties(scalars.cpp PROPERTIES COMPILE_OPTIONS -O0)

if(TARGET septum::mpi)
  septum_add_test_command(mortar.ranks3 "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 3 ${MPIEXEC_PREFLAGS}
    $<TARGET_FILE:test_mortar> "[ranks]")
  set_tests_properties(mortar.ranks3 PROPERTIES PROCESSORS 3)
  set(launcher "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 2 ${MPIEXEC_PREFLAGS})
endif()
if(TARGET septum-mortar)
  septum_add_test_command(mortar.drivers "${CMAKE_CURRENT_SOURCE_DIR}/drivers.sh" "${PROJECT_BINARY_DIR}/bin" ${launcher})
endif()

# The program in the manual, as it stands there. The header in front only spares it the instantiations.
set(manual "${PROJECT_SOURCE_DIR}/docs/mortar.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${manual}")
file(READ "${manual}" text)
string(REGEX MATCH "```cpp\n(#include[^`]*)```" program "${text}")
file(GENERATE OUTPUT manual.cpp CONTENT "#include \"support/compiled_mortar.hpp\"\n${CMAKE_MATCH_1}")
add_executable(test_mortar_manual "${CMAKE_CURRENT_BINARY_DIR}/manual.cpp")
target_link_libraries(test_mortar_manual PRIVATE septum_compiled)
target_compile_options(test_mortar_manual PRIVATE -O0)
septum_add_test_command(mortar.manual test_mortar_manual)
set_tests_properties(mortar.manual PROPERTIES PASS_REGULAR_EXPRESSION "^converged: u = 1 where the grids meet")
