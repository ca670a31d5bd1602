# Defines septum::cholmod. SuiteSparse before 7.2 ships no package config. The module and the target carry
# septum's name so that they cannot clash with a consumer's own.
find_path(SEPTUM_CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse)
find_library(SEPTUM_CHOLMOD_LIBRARY cholmod)
mark_as_advanced(SEPTUM_CHOLMOD_INCLUDE_DIR SEPTUM_CHOLMOD_LIBRARY)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(SeptumCHOLMOD
  REQUIRED_VARS SEPTUM_CHOLMOD_LIBRARY SEPTUM_CHOLMOD_INCLUDE_DIR)

if(SeptumCHOLMOD_FOUND AND NOT TARGET septum::cholmod)
  add_library(septum::cholmod INTERFACE IMPORTED)
  target_include_directories(septum::cholmod INTERFACE "${SEPTUM_CHOLMOD_INCLUDE_DIR}")
  target_link_libraries(septum::cholmod INTERFACE "${SEPTUM_CHOLMOD_LIBRARY}")
  target_compile_definitions(septum::cholmod INTERFACE SEPTUM_HAS_CHOLMOD=1)
endif()
