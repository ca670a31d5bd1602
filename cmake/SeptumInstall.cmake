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
  cmake/SeptumOptional.cmake
  cmake/FindSeptumSuiteSparse.cmake
  cmake/FindSeptumMETIS.cmake
  cmake/FindSeptumHypre.cmake
  DESTINATION "${package_dir}" COMPONENT library)
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/septum" COMPONENT library)
