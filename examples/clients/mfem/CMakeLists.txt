# A project of its own, on an installed septum and an MFEM with MPI.
cmake_minimum_required(VERSION 3.21)
project(septum_in_mfem CXX)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
find_package(septum REQUIRED COMPONENTS mpi)
find_path(MFEM_INCLUDE_DIR mfem.hpp REQUIRED)
find_library(MFEM_LIBRARY mfem REQUIRED)
find_library(HYPRE_LIBRARY HYPRE REQUIRED)

add_executable(poisson poisson.cpp)
target_include_directories(poisson SYSTEM PRIVATE "${MFEM_INCLUDE_DIR}")
target_link_libraries(poisson PRIVATE septum::mpi "${MFEM_LIBRARY}" "${HYPRE_LIBRARY}")
