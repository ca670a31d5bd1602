septum_add_test_command(package.layers
  "${CMAKE_COMMAND}" "-DINCLUDE_DIR=${PROJECT_SOURCE_DIR}/include" -P "${CMAKE_CURRENT_SOURCE_DIR}/layers.cmake")

# The same check must find a fault that is planted in a small tree.
set(planted "${CMAKE_CURRENT_BINARY_DIR}/planted")
file(WRITE "${planted}/septum/comm/a.hpp" "#include <septum/kernels/pack.hpp>\n")
septum_add_test_command(package.layers_guard
  "${CMAKE_COMMAND}" "-DINCLUDE_DIR=${planted}" -P "${CMAKE_CURRENT_SOURCE_DIR}/layers.cmake")
set_tests_properties(package.layers_guard PROPERTIES PASS_REGULAR_EXPRESSION "comm/a.hpp includes kernels/")

septum_add_test_command(package.subproject
  "${CMAKE_COMMAND}" -S "${CMAKE_CURRENT_SOURCE_DIR}/subproject" -B "${CMAKE_CURRENT_BINARY_DIR}/subproject"
  -G "${CMAKE_GENERATOR}" "-DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}" "-DEigen3_DIR=${Eigen3_DIR}")

if(SEPTUM_INSTALL)
  set(launcher "")
  if(TARGET septum::mpi)
    set(launcher "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 3 ${MPIEXEC_PREFLAGS})
  endif()
  septum_add_test_command(package.consumer
    "${CMAKE_COMMAND}" -E env "CXX=${CMAKE_CXX_COMPILER}" "CMAKE_GENERATOR=${CMAKE_GENERATOR}"
    "CMAKE_CXX_COMPILER_LAUNCHER=${CMAKE_CXX_COMPILER_LAUNCHER}" "Eigen3_DIR=${Eigen3_DIR}"
    bash "${CMAKE_CURRENT_SOURCE_DIR}/consumer.sh" "${PROJECT_BINARY_DIR}" "${CMAKE_CURRENT_BINARY_DIR}/consumer"
    ${launcher})
  set_tests_properties(package.consumer PROPERTIES TIMEOUT 1200 COST 1000)
endif()
