septum_add_tests(mortar SOURCES coupling.cpp bad_input.cpp solver.cpp COMPILED mortar)
septum_add_ranks_test(mortar.ranks3 3 $<TARGET_FILE:test_mortar> "[ranks]")
# A program of its own, or its unoptimized copies of the geometry would slow the other tests.
septum_add_tests(mortar_scalars SOURCES scalars.cpp COMPILED mortar)
set_source_files_properties(scalars.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)

if(TARGET septum::mpi)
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
septum_add_test_program(test_mortar_manual "${CMAKE_CURRENT_BINARY_DIR}/manual.cpp" mortar)
septum_add_test_command(mortar.manual test_mortar_manual)
set_tests_properties(mortar.manual PROPERTIES PASS_REGULAR_EXPRESSION "^converged: u = 1 where the grids meet")
