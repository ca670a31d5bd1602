septum_add_test_command(package.layers
  "${CMAKE_COMMAND}" "-DINCLUDE_DIR=${PROJECT_SOURCE_DIR}/include" -P "${CMAKE_CURRENT_SOURCE_DIR}/layers.cmake")

# The same check must find a fault that is planted in a small tree.
set(planted "${CMAKE_CURRENT_BINARY_DIR}/planted")
file(WRITE "${planted}/septum/comm/a.hpp" "#include <septum/detail/kernels/simd.hpp>\nnamespace detail {}\n")
septum_add_test_command(package.layers_guard
  "${CMAKE_COMMAND}" "-DINCLUDE_DIR=${planted}" -P "${CMAKE_CURRENT_SOURCE_DIR}/layers.cmake")
set_tests_properties(package.layers_guard PROPERTIES PASS_REGULAR_EXPRESSION "comm/a.hpp includes kernels/")

set(check_face -P "${CMAKE_CURRENT_SOURCE_DIR}/public_face.cmake")
septum_add_test_command(package.public_face "${CMAKE_COMMAND}" "-DINCLUDE_DIR=${PROJECT_SOURCE_DIR}/include" ${check_face})
septum_add_test_command(package.public_face_guard "${CMAKE_COMMAND}" "-DINCLUDE_DIR=${planted}" ${check_face})
set_tests_properties(package.public_face_guard PROPERTIES PASS_REGULAR_EXPRESSION "comm/a.hpp is public")
set_tests_properties(package.layers package.public_face PROPERTIES LABELS quick)

get_target_property(eigen_include_dir Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
set(in_environment "${CMAKE_COMMAND}" -E env "CXX=${CMAKE_CXX_COMPILER}" "CMAKE_GENERATOR=${CMAKE_GENERATOR}"
  "CMAKE_CXX_COMPILER_LAUNCHER=${CMAKE_CXX_COMPILER_LAUNCHER}" "Eigen3_DIR=${Eigen3_DIR}"
  "EIGEN_INCLUDE_DIR=${eigen_include_dir}")
foreach(way IN ITEMS include add_subdirectory fetch_content pkg_config archive deb)
  septum_add_test_command(package.${way} ${in_environment} bash "${CMAKE_CURRENT_SOURCE_DIR}/ways.sh" ${way})
  set_tests_properties(package.${way} PROPERTIES SKIP_REGULAR_EXPRESSION "skipped: this test needs")
endforeach()

if(SEPTUM_INSTALL)
  set(launcher "")
  if(TARGET septum::mpi)
    set(launcher "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_PREFLAGS} ${MPIEXEC_NUMPROC_FLAG})
  endif()
  septum_add_test_command(package.consumer
    ${in_environment} bash "${CMAKE_CURRENT_SOURCE_DIR}/consumer.sh" "${PROJECT_BINARY_DIR}" ${launcher})
  set_tests_properties(package.consumer PROPERTIES TIMEOUT 1200 COST 1000)
endif()
