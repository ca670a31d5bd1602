# Defines septum::metis. METIS ships no package config.
find_path(SEPTUM_METIS_INCLUDE_DIR metis.h PATH_SUFFIXES metis)
find_library(SEPTUM_METIS_LIBRARY metis)
# From 5.2.1 on, METIS leaves it to its users to link GKlib.
cmake_path(GET SEPTUM_METIS_LIBRARY PARENT_PATH septum_metis_folder)
find_library(SEPTUM_GKLIB_LIBRARY GKlib HINTS "${septum_metis_folder}")
unset(septum_metis_folder)
mark_as_advanced(SEPTUM_METIS_INCLUDE_DIR SEPTUM_METIS_LIBRARY SEPTUM_GKLIB_LIBRARY)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(SeptumMETIS
  REQUIRED_VARS SEPTUM_METIS_LIBRARY SEPTUM_METIS_INCLUDE_DIR)

if(SeptumMETIS_FOUND AND NOT TARGET septum::metis)
  add_library(septum::metis INTERFACE IMPORTED)
  target_include_directories(septum::metis INTERFACE "${SEPTUM_METIS_INCLUDE_DIR}")
  target_link_libraries(septum::metis INTERFACE "${SEPTUM_METIS_LIBRARY}")
  if(SEPTUM_GKLIB_LIBRARY)
    target_link_libraries(septum::metis INTERFACE "${SEPTUM_GKLIB_LIBRARY}")
  endif()
  target_compile_definitions(septum::metis INTERFACE SEPTUM_HAS_METIS=1)
endif()
