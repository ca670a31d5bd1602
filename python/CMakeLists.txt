# The package septum. For a wheel its module is installed; otherwise the whole is laid out in <build>/python.
set(search QUIET)
if(SKBUILD)
  set(search REQUIRED)
elseif(NOT Python_EXECUTABLE)
  # Of several interpreters, take one that has the package's dependencies.
  string(REPLACE ":" ";" folders "$ENV{PATH}")
  foreach(folder IN LISTS folders)
    execute_process(COMMAND "${folder}/python3" -c "import scipy.sparse" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(NOT failed)
      set(Python_EXECUTABLE "${folder}/python3" CACHE FILEPATH "The interpreter for the Python package")
      break()
    endif()
  endforeach()
endif()
if(SKBUILD OR Python_EXECUTABLE)
  find_package(Python 3.9 ${search} COMPONENTS Interpreter Development.Module)
endif()
if(Python_FOUND)
  find_package(pybind11 2.10 ${search} CONFIG)
endif()
if(NOT pybind11_FOUND)
  message(STATUS "septum: the Python package is left out: it needs Python's headers, SciPy and pybind11")
  return()
endif()

# Such a wheel would only fail later, at its first communicator.
if(SKBUILD AND SEPTUM_USE_MPI AND NOT TARGET septum::mpi)
  message(FATAL_ERROR "SEPTUM_USE_MPI is on, but MPI or Boost.MPI was not found (Debian: libboost-mpi-dev).")
endif()

Python_add_library(septum_python MODULE WITH_SOABI core.cpp)
target_link_libraries(septum_python PRIVATE pybind11::headers septum_c_objects)
target_link_options(septum_python PRIVATE
  "$<$<PLATFORM_ID:Linux,FreeBSD>:LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map>")
set_target_properties(septum_python PROPERTIES OUTPUT_NAME _core CXX_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/septum" INSTALL_RPATH_USE_LINK_PATH ON)

if(SKBUILD)
  # The compiler then refuses the few parts of Eigen that are under the LGPL.
  target_compile_definitions(septum_implementation PUBLIC EIGEN_MPL2_ONLY)
  install(TARGETS septum_python LIBRARY DESTINATION septum COMPONENT python)
  return()
endif()
file(GLOB sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" septum/*.py septum/*.pyi septum/py.typed)
file(MAKE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/septum")
foreach(source IN LISTS sources)
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/${source}" "${CMAKE_CURRENT_BINARY_DIR}/${source}" COPY_ON_ERROR SYMBOLIC)
endforeach()
