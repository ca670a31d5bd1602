include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_DATADIR}/cmake/septum")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/septumConfigVersion.cmake"
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)

install(TARGETS septum EXPORT septumTargets)
install(EXPORT septumTargets NAMESPACE septum:: DESTINATION "${package_dir}" COMPONENT library)
install(DIRECTORY include/septum DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}" COMPONENT library)
install(FILES
  cmake/septumConfig.cmake
  "${PROJECT_BINARY_DIR}/septumConfigVersion.cmake"
  cmake/SeptumCompiled.cmake
  cmake/SeptumEigen.cmake
  cmake/SeptumOptional.cmake
  cmake/FindSeptumSuiteSparse.cmake
  cmake/FindSeptumMETIS.cmake
  cmake/FindSeptumHypre.cmake
  DESTINATION "${package_dir}" COMPONENT library)
install(DIRECTORY cmake/compiled DESTINATION "${package_dir}" COMPONENT library)
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/septum" COMPONENT library)

# Relative paths, so that the prefix can be moved.
file(RELATIVE_PATH pkgconfig_to_prefix "${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
file(RELATIVE_PATH prefix_to_include "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(cmake/septum.pc.in septum.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/septum.pc" DESTINATION "${CMAKE_INSTALL_DATADIR}/pkgconfig" COMPONENT library)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

# The packages hold the library alone, which suits any machine.
set(CPACK_GENERATOR TGZ)
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};septum;library;/")
set(CPACK_PACKAGE_FILE_NAME septum-${PROJECT_VERSION})
set(CPACK_PACKAGE_CONTACT "The septum authors")
set(CPACK_PACKAGE_DESCRIPTION "BDDC, FETI-DP, Schwarz and mortar methods for C++20, on threads and under MPI.")
set(CPACK_RESOURCE_FILE_LICENSE "${PROJECT_SOURCE_DIR}/LICENSE")
set(CPACK_DEBIAN_PACKAGE_NAME libseptum-dev)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev (>= 3.4)")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libsuitesparse-dev, libmetis-dev, zlib1g-dev, libpugixml-dev, libboost-mpi-dev, libhypre-dev, petsc-dev")
include(CPack)
