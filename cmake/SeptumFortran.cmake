# septum::fortran: the Fortran module over septum::c. A module file suits one compiler only, so the project that uses it
# compiles it, if that project has enabled Fortran. Shared by the source tree and the installed package.
function(septum_add_fortran include_dir)
  if(TARGET septum::fortran OR NOT CMAKE_Fortran_COMPILER_LOADED)
    return()
  endif()
  set(modules "${CMAKE_CURRENT_BINARY_DIR}/septum_modules")
  add_library(septum_fortran STATIC EXCLUDE_FROM_ALL "${include_dir}/septum/septum.f90")
  add_library(septum::fortran ALIAS septum_fortran)
  set_target_properties(septum_fortran PROPERTIES Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON)
  target_include_directories(septum_fortran PUBLIC "${modules}")
  target_link_libraries(septum_fortran PUBLIC septum::c)
endfunction()
