# septum::compiled: the implementation as a static library, built from the headers with the flags of the project that
# uses it. Shared by the source tree and the installed package. Nothing is built unless a target links it.
#
# It serves double. septum::compiled_float, septum::compiled_complex_double and septum::compiled_complex_float each add
# a scalar. Options that are given to the target septum_implementation as PUBLIC reach all four, and their users.
function(septum_add_compiled)
  if(TARGET septum::compiled OR NOT CMAKE_CXX_COMPILER_LOADED)
    return()
  endif()
  file(GLOB once "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/compiled/*.cpp")
  file(GLOB for_each_scalar "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/compiled/scalar/*.cpp")

  add_library(septum_implementation STATIC EXCLUDE_FROM_ALL ${for_each_scalar} ${once})
  add_library(septum::compiled ALIAS septum_implementation)
  target_link_libraries(septum_implementation PUBLIC septum::septum)
  target_compile_definitions(septum_implementation PUBLIC SEPTUM_COMPILED=1)

  set(names float complex_double complex_float)
  set(types float std::complex<double> std::complex<float>)
  foreach(name type IN ZIP_LISTS names types)
    set(target septum_implementation_${name})
    string(TOUPPER ${name} switch)
    add_library(${target} STATIC EXCLUDE_FROM_ALL ${for_each_scalar})
    add_library(septum::compiled_${name} ALIAS ${target})
    target_link_libraries(${target} PUBLIC septum_implementation)
    target_compile_definitions(${target} PUBLIC SEPTUM_COMPILED_${switch}=1 PRIVATE "SEPTUM_SCALAR=${type}")
  endforeach()
endfunction()
