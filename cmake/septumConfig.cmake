# find_package(septum [COMPONENTS suitesparse metis zlib pugixml openmp mpi hypre]): defines septum::septum and septum::compiled,
# and septum::mpi and septum::hypre where Boost.MPI and hypre are found.
# Naming an optional package as a component makes it required.
#
# Where the C interface is installed, it also defines septum::c, and septum::fortran in a project that has enabled
# Fortran. Their components are c and fortran. A project that names no others, or has no C++, needs no other package.
if(CMAKE_VERSION VERSION_LESS 3.21)
  set(septum_FOUND FALSE)
  set(septum_NOT_FOUND_MESSAGE "septum needs CMake 3.21 or later")
  return()
endif()
cmake_policy(VERSION 3.21)

if(EXISTS "${CMAKE_CURRENT_LIST_DIR}/septumCTargets.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/septumCTargets.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/SeptumFortran.cmake")
  get_target_property(septum_include_dir septum::c INTERFACE_INCLUDE_DIRECTORIES)
  septum_add_fortran("${septum_include_dir}")
  unset(septum_include_dir)
endif()
foreach(septum_component IN ITEMS c fortran)
  set(septum_${septum_component}_FOUND FALSE)
  if(TARGET septum::${septum_component})
    set(septum_${septum_component}_FOUND TRUE)
  elseif(septum_FIND_REQUIRED_${septum_component})
    set(septum_FOUND FALSE)
    string(CONCAT septum_NOT_FOUND_MESSAGE "The component '${septum_component}' is not available. Install septum with "
      "-DSEPTUM_BUILD_C=ON; for fortran, also enable that language before find_package.")
    return()
  endif()
endforeach()
if("${septum_FIND_COMPONENTS}" MATCHES "^(c|fortran)(;c|;fortran)*$" OR (TARGET septum::c AND NOT CMAKE_CXX_COMPILER_LOADED))
  return()
endif()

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
      "suitesparse (libsuitesparse-dev), metis (libmetis-dev), zlib (zlib1g-dev), pugixml (libpugixml-dev), "
      "openmp (g++ or libomp-dev), mpi (libboost-mpi-dev) and hypre (libhypre-dev).")
  endif()
endforeach()
unset(septum_component)
