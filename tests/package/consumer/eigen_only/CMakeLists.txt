# In this folder the optional packages are absent.
foreach(package IN ITEMS SeptumSuiteSparse SeptumMETIS ZLIB pugixml OpenMP MPI Boost)
  set(CMAKE_DISABLE_FIND_PACKAGE_${package} ON)
endforeach()
find_package(septum REQUIRED)

get_target_property(libraries septum::septum INTERFACE_LINK_LIBRARIES)
list(REMOVE_ITEM libraries Eigen3::Eigen ${CMAKE_DL_LIBS})
if(libraries OR TARGET septum::mpi)
  message(FATAL_ERROR "septum links more than Eigen: ${libraries}")
endif()

add_library(eigen_only_unit OBJECT unit.cpp)
target_link_libraries(eigen_only_unit PUBLIC septum::septum)
add_executable(eigen_only main.cpp)
target_link_libraries(eigen_only PRIVATE eigen_only_unit)
