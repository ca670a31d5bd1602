# septum::c: the C interface as a shared library, which holds septum::compiled for real and complex numbers. Its objects
# are septum_c_objects, which the Python package links too.
if(NOT SEPTUM_BUILD_C)
  return()
endif()

septum_add_compiled()
set(implementation septum_implementation septum_implementation_complex_double)
if(PROJECT_IS_TOP_LEVEL AND NOT TARGET septum_settings)
  # Nothing else links these libraries then, and the C interface reaches none of the following.
  foreach(target IN LISTS implementation)
    get_target_property(sources ${target} SOURCES)
    list(FILTER sources EXCLUDE REGEX "/(mortar|nonlinear|cardiac|emi|fem)\\.cpp$")
    set_target_properties(${target} PROPERTIES SOURCES "${sources}")
  endforeach()
  if(TARGET septum::hypre)
    target_link_libraries(septum_implementation PUBLIC septum::hypre)
  endif()
endif()

add_library(septum_c_objects OBJECT "${CMAKE_CURRENT_LIST_DIR}/compiled/c/septum.cpp")
target_link_libraries(septum_c_objects PUBLIC septum::compiled_complex_double)
target_compile_definitions(septum_c_objects PRIVATE SEPTUM_VERSION="${PROJECT_VERSION}")
if(TARGET septum::mpi)
  target_link_libraries(septum_c_objects PUBLIC septum::mpi)
  target_compile_definitions(septum_c_objects PRIVATE SEPTUM_WITH_MPI=1 OMPI_SKIP_MPICXX= MPICH_SKIP_MPICXX=)
else()
  target_compile_definitions(septum_c_objects PRIVATE SEPTUM_WITH_MPI=0)
endif()
set_target_properties(${implementation} septum_c_objects PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

# A program may hold a septum and an Eigen of its own, built with other flags, so only the C functions are exported.
add_library(septum_c SHARED)
add_library(septum::c ALIAS septum_c)
target_link_libraries(septum_c PRIVATE septum_c_objects)
target_include_directories(septum_c PUBLIC
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_link_options(septum_c PRIVATE
  "$<$<PLATFORM_ID:Linux,FreeBSD>:LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/compiled/c/exports.map>")
set_target_properties(septum_c PROPERTIES OUTPUT_NAME septum EXPORT_NAME c SOVERSION ${PROJECT_VERSION_MAJOR}
  VERSION ${PROJECT_VERSION} LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib" INSTALL_RPATH_USE_LINK_PATH ON)

include("${CMAKE_CURRENT_LIST_DIR}/SeptumFortran.cmake")
septum_add_fortran("${PROJECT_SOURCE_DIR}/include")

if(SEPTUM_INSTALL)
  install(TARGETS septum_c EXPORT septumCTargets LIBRARY COMPONENT c)
  install(EXPORT septumCTargets NAMESPACE septum:: DESTINATION "${package_dir}" COMPONENT c)
  install(FILES "${CMAKE_CURRENT_LIST_DIR}/SeptumFortran.cmake" DESTINATION "${package_dir}" COMPONENT c)
  file(RELATIVE_PATH pkgconfig_to_prefix "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
  file(RELATIVE_PATH prefix_to_lib "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_LIBDIR}")
  configure_file("${CMAKE_CURRENT_LIST_DIR}/septum-c.pc.in" septum-c.pc @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/septum-c.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig" COMPONENT c)
endif()
