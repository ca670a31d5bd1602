# Defines septum::suitesparse. SuiteSparse before 7.2 ships no package config. The module and the target carry
# septum's name so that they cannot clash with a consumer's own.
find_path(SEPTUM_CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse)
find_library(SEPTUM_CHOLMOD_LIBRARY cholmod)
find_library(SEPTUM_UMFPACK_LIBRARY umfpack)
mark_as_advanced(SEPTUM_CHOLMOD_INCLUDE_DIR SEPTUM_CHOLMOD_LIBRARY SEPTUM_UMFPACK_LIBRARY)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(SeptumSuiteSparse
  REQUIRED_VARS SEPTUM_CHOLMOD_LIBRARY SEPTUM_UMFPACK_LIBRARY SEPTUM_CHOLMOD_INCLUDE_DIR)

if(SeptumSuiteSparse_FOUND AND NOT TARGET septum::suitesparse)
  add_library(septum::suitesparse INTERFACE IMPORTED)
  target_include_directories(septum::suitesparse INTERFACE "${SEPTUM_CHOLMOD_INCLUDE_DIR}")
  target_link_libraries(septum::suitesparse INTERFACE "${SEPTUM_UMFPACK_LIBRARY}" "${SEPTUM_CHOLMOD_LIBRARY}")
  target_compile_definitions(septum::suitesparse INTERFACE SEPTUM_HAS_SUITESPARSE=1)
endif()
