# find_package(septum [COMPONENTS suitesparse metis zlib openmp mpi hypre]): defines septum::septum and septum::compiled,
# and septum::mpi and septum::hypre where Boost.MPI and hypre are found.
# Naming an optional package as a component makes it required.
if(CMAKE_VERSION VERSION_LESS 3.21)
  set(septum_FOUND FALSE)
  set(septum_NOT_FOUND_MESSAGE "septum needs CMake 3.21 or later")
  return()
endif()
cmake_policy(VERSION 3.21)

include(CMakeFindDependencyMacro)
find_dependency(Eigen3 NO_MODULE)
include("${CMAKE_CURRENT_LIST_DIR}/SeptumEigen.cmake")
septum_check_eigen(septum_NOT_FOUND_MESSAGE)
if(septum_NOT_FOUND_MESSAGE)
  set(septum_FOUND FALSE)
  return()
endif()

if(NOT TARGET septum::septum)
  include("${CMAKE_CURRENT_LIST_DIR}/septumTargets.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/SeptumOptional.cmake")
  septum_find_optional(septum::septum)
  include("${CMAKE_CURRENT_LIST_DIR}/SeptumCompiled.cmake")
  septum_add_compiled()
endif()

foreach(septum_component IN LISTS septum_FIND_COMPONENTS)
  if(septum_FIND_REQUIRED_${septum_component} AND NOT septum_${septum_component}_FOUND)
    set(septum_FOUND FALSE)
    string(CONCAT septum_NOT_FOUND_MESSAGE
      "The component '${septum_component}' is not available. The components, with their Debian packages, are "
      "suitesparse (libsuitesparse-dev), metis (libmetis-dev), zlib (zlib1g-dev), openmp (g++ or libomp-dev), "
      "mpi (libboost-mpi-dev) and hypre (libhypre-dev).")
  endif()
endforeach()
unset(septum_component)
