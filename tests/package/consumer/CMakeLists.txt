# A user's project. It sets no build type, so nothing is inlined: a function that differed between its two
# units under one name would be merged by the linker, and show.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)
add_compile_options(-Wall -Wextra -Werror)
add_compile_definitions(_GLIBCXX_ASSERTIONS)

add_subdirectory(eigen_only)

find_package(septum 0.1 REQUIRED COMPONENTS ${COMPONENTS})
find_package(septum REQUIRED)  # twice, as nested dependencies do

add_executable(consumer main.cpp $<TARGET_OBJECTS:eigen_only_unit>)
target_link_libraries(consumer PRIVATE septum::septum $<TARGET_NAME_IF_EXISTS:septum::hypre>)
if(TARGET septum::mpi)
  target_link_libraries(consumer PRIVATE septum::mpi)
  target_compile_definitions(consumer PRIVATE SEPTUM_WITH_MPI=1)
endif()
