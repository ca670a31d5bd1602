cmake_minimum_required(VERSION 3.21)
project(septum VERSION 0.1.0 LANGUAGES CXX
  DESCRIPTION "Header-only domain-decomposition preconditioners")

list(APPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}/cmake")
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(OpenMP REQUIRED)
find_package(MPI REQUIRED)
find_package(Boost REQUIRED COMPONENTS mpi)

add_library(septum INTERFACE)
add_library(septum::septum ALIAS septum)
target_compile_features(septum INTERFACE cxx_std_20)
target_include_directories(septum INTERFACE "${PROJECT_SOURCE_DIR}/include")
target_include_directories(septum SYSTEM INTERFACE /usr/include/suitesparse)
target_compile_definitions(septum INTERFACE SEPTUM_HAS_CHOLMOD=1 SEPTUM_HAS_METIS=1)
target_link_libraries(septum INTERFACE Eigen3::Eigen OpenMP::OpenMP_CXX cholmod metis ${CMAKE_DL_LIBS})
