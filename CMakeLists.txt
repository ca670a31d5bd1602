cmake_minimum_required(VERSION 3.21)
project(septum VERSION 0.1.0 LANGUAGES CXX
  DESCRIPTION "Header-only domain-decomposition preconditioners")

option(SEPTUM_USE_SUITESPARSE "Factorize with SuiteSparse, if found" ON)
option(SEPTUM_USE_METIS "Partition with METIS, if found" ON)
option(SEPTUM_USE_OPENMP "Use threads, if the compiler has OpenMP" ON)
option(SEPTUM_USE_MPI "Provide septum::mpi, if MPI and Boost.MPI are found" ON)
option(SEPTUM_USE_HYPRE "Provide septum::hypre, if hypre is found" ON)
option(SEPTUM_INSTALL "Generate install rules" ${PROJECT_IS_TOP_LEVEL})

include(GNUInstallDirs)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)

add_library(septum INTERFACE)
add_library(septum::septum ALIAS septum)
target_compile_features(septum INTERFACE cxx_std_20)
target_include_directories(septum INTERFACE
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
  "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_link_libraries(septum INTERFACE Eigen3::Eigen ${CMAKE_DL_LIBS})

include(cmake/SeptumOptional.cmake)
septum_find_optional(septum)

if(SEPTUM_INSTALL)
  include(cmake/SeptumInstall.cmake)
endif()

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

option(SEPTUM_BUILD_DRIVERS "Build septum-solve and the other drivers" ON)
option(SEPTUM_BUILD_TESTS "Build the tests" ON)
option(SEPTUM_BUILD_BENCHMARKS "Build the benchmarks" ON)
option(SEPTUM_BENCHMARKS_ON_REQUEST "Leave the benchmarks out of the default target" OFF)
option(SEPTUM_NATIVE "Compile drivers, tests and benchmarks for this machine's processor" ON)
option(SEPTUM_FUZZ "Build the libFuzzer targets; needs clang" OFF)
option(SEPTUM_WERROR "Treat warnings in drivers, tests and benchmarks as errors" OFF)

include(cmake/SeptumReference.cmake)
if(SEPTUM_BUILD_DRIVERS OR SEPTUM_BUILD_TESTS)
  include(cmake/SeptumPrograms.cmake)
  add_subdirectory(examples)
endif()
if(SEPTUM_BUILD_BENCHMARKS AND TARGET septum_driver AND EXISTS "${PROJECT_SOURCE_DIR}/benchmarks/CMakeLists.txt")
  if(SEPTUM_BENCHMARKS_ON_REQUEST)
    add_subdirectory(benchmarks EXCLUDE_FROM_ALL)
  else()
    add_subdirectory(benchmarks)
  endif()
endif()
if(SEPTUM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
