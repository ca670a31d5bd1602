if(NOT TARGET septum-solve)
  return()
endif()

option(SEPTUM_ALL_REFERENCES "Check every row of the reference table, which takes minutes" OFF)

set(solve $<TARGET_FILE:septum-solve>)
septum_add_test_command(solve bash "${CMAKE_CURRENT_SOURCE_DIR}/solve.sh" ${solve} $<TARGET_EXISTS:septum::hypre>)
septum_add_test_command(solve.files bash "${CMAKE_CURRENT_SOURCE_DIR}/solve_files.sh" ${solve} $<BOOL:${septum_zlib_FOUND}>)
septum_add_test_command(solve.fields bash "${CMAKE_CURRENT_SOURCE_DIR}/solve_fields.sh" ${solve})
septum_add_test_command(solve.kinds bash "${CMAKE_CURRENT_SOURCE_DIR}/solve_kinds.sh" ${solve})
septum_add_test_command(solve.reference bash "${CMAKE_CURRENT_SOURCE_DIR}/reference.sh" ${solve}
  "${SEPTUM_SHARED_DIR}" $<$<BOOL:${SEPTUM_ALL_REFERENCES}>:--all>)

septum_add_test_command(solve.matrices bash "${CMAKE_CURRENT_SOURCE_DIR}/matrices.sh" ${solve} "${SEPTUM_SHARED_DIR}")

if(TARGET septum::mpi)
  septum_add_driver(lone_failure SOURCES lone_failure.cpp NO_INSTALL)
  set_target_properties(lone_failure PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  septum_add_test_command(solve.mpi bash "${CMAKE_CURRENT_SOURCE_DIR}/solve_mpi.sh" ${solve}
    $<TARGET_FILE:lone_failure> "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_PREFLAGS} ${MPIEXEC_NUMPROC_FLAG})
endif()

if(TARGET septum::hypre)
  septum_add_test_command(tables.zampini bash "${CMAKE_CURRENT_SOURCE_DIR}/zampini.sh" $<TARGET_FILE:septum-tables>)
endif()
