# The programs of the tutorial, each of which checks its own answer.
set(tutorial "${PROJECT_SOURCE_DIR}/examples/tutorial")
foreach(name IN ITEMS eigen elements own_matrix own_schwarz)
  septum_add_test_program(tutorial_${name} "${tutorial}/${name}.cpp")
  septum_add_test_command(tutorial.${name} tutorial_${name})
endforeach()

if(TARGET septum::mpi)
  septum_add_test_program(tutorial_split_communicator "${tutorial}/split_communicator.cpp")
  septum_add_ranks_test(tutorial.split_communicator 5 $<TARGET_FILE:tutorial_split_communicator>)
endif()

if(PETSC_FOUND)
  add_executable(tutorial_petsc "${tutorial}/petsc.cpp")
  target_link_libraries(tutorial_petsc PRIVATE septum::compiled PkgConfig::PETSC)
  target_compile_options(tutorial_petsc PRIVATE -O1)
  foreach(type IN ITEMS aij is)
    septum_add_ranks_test(tutorial.petsc_${type} 4 $<TARGET_FILE:tutorial_petsc> -dm_mat_type ${type} -ksp_view)
  endforeach()
endif()

septum_add_test_command(tutorial.text "${CMAKE_COMMAND}" "-DROOT=${PROJECT_SOURCE_DIR}" -P "${CMAKE_CURRENT_SOURCE_DIR}/excerpts.cmake")

# The README's first program, as it stands there.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/README.md")
file(READ "${PROJECT_SOURCE_DIR}/README.md" text)
string(REGEX MATCH "```cpp\n(#include[^`]*)```" program "${text}")
file(GENERATE OUTPUT readme.cpp CONTENT "${CMAKE_MATCH_1}")
file(GENERATE OUTPUT A.mtx CONTENT "%%MatrixMarket matrix array real symmetric\n2 2\n2\n-1\n2\n")
septum_add_test_program(tutorial_readme "${CMAKE_CURRENT_BINARY_DIR}/readme.cpp")
septum_add_test_command(tutorial.readme tutorial_readme)
