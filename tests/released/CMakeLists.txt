# The programs of each release, against today's library.
set(release "${CMAKE_CURRENT_SOURCE_DIR}/faa2651")

function(septum_add_released name)
  add_executable(released_${name} "${release}/${name}.cpp")
  target_link_libraries(released_${name} PRIVATE septum::compiled ${ARGN})
  target_compile_options(released_${name} PRIVATE -O0)
endfunction()

septum_add_released(linear)
septum_add_test_command(released.linear released_linear "${release}/data")
septum_add_released(mortar_nonlinear)
septum_add_released(cardiac)
septum_add_released(scalars septum_test_scalars)
foreach(name IN ITEMS mortar_nonlinear cardiac scalars)
  septum_add_test_command(released.${name} released_${name})
endforeach()

if(TARGET septum::mpi)
  septum_add_released(mpi)
  septum_add_ranks_test(released.mpi 3 $<TARGET_FILE:released_mpi>)
endif()
if(PETSC_FOUND)
  septum_add_released(petsc PkgConfig::PETSC)
  septum_add_ranks_test(released.petsc 2 $<TARGET_FILE:released_petsc>)
endif()

# Header-only, as the macros are meant.
add_executable(released_compile_once "${release}/compiled_elsewhere.cpp" "${release}/compile_here.cpp")
target_link_libraries(released_compile_once PRIVATE septum_settings)
target_compile_definitions(released_compile_once PRIVATE WITH_MPI=$<TARGET_EXISTS:septum::mpi>)
target_compile_options(released_compile_once PRIVATE -O0)
septum_add_test_command(released.compile_once released_compile_once)

if(TARGET septum-solve)
  septum_add_test_command(released.drivers bash "${release}/drivers.sh" "${PROJECT_BINARY_DIR}/bin")
endif()
