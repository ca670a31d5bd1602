# Sets SEPTUM_HYPRE_INCLUDE_DIR and SEPTUM_HYPRE_LIBRARY, and SEPTUM_HYPRE_NEEDS_MPI unless hypre was built without
# it. Debian's hypre ships no package config. A hypre for GPUs, or for scalars other than double, counts as absent.
find_path(SEPTUM_HYPRE_INCLUDE_DIR _hypre_parcsr_ls.h PATH_SUFFIXES hypre)
find_library(SEPTUM_HYPRE_LIBRARY HYPRE)
mark_as_advanced(SEPTUM_HYPRE_INCLUDE_DIR SEPTUM_HYPRE_LIBRARY)

set(SEPTUM_HYPRE_IS_SUITABLE FALSE)
set(SEPTUM_HYPRE_NEEDS_MPI TRUE)
if(EXISTS "${SEPTUM_HYPRE_INCLUDE_DIR}/HYPRE_config.h")
  file(STRINGS "${SEPTUM_HYPRE_INCLUDE_DIR}/HYPRE_config.h" septum_hypre_settings REGEX "^#define HYPRE_")
  if(NOT septum_hypre_settings MATCHES "HYPRE_(COMPLEX|SINGLE|LONG_DOUBLE|USING_(GPU|CUDA|HIP|SYCL|DEVICE_OPENMP)) 1")
    set(SEPTUM_HYPRE_IS_SUITABLE TRUE)
  endif()
  if(septum_hypre_settings MATCHES "HYPRE_SEQUENTIAL 1")
    set(SEPTUM_HYPRE_NEEDS_MPI FALSE)
  endif()
  unset(septum_hypre_settings)
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(SeptumHypre
  REQUIRED_VARS SEPTUM_HYPRE_LIBRARY SEPTUM_HYPRE_INCLUDE_DIR SEPTUM_HYPRE_IS_SUITABLE)
