# cmake -DINCLUDE_DIR=<include> -P layers.cmake: a folder includes only from itself and from rows above it. A
# folder of detail/ counts as the public one of its name.
cmake_minimum_required(VERSION 3.21)

set(rows
  "core"
  "comm kernels"
  "local decomposition"
  "krylov coarse io substructuring"
  "schwarz dual_primal nonlinear splitting multigrid saddle"
  "mortar convection"
  "solver"
  "interop"
  "fem"
  "cardiac")

set(number 0)
foreach(row IN LISTS rows)
  math(EXPR number "${number} + 1")
  separate_arguments(row)
  foreach(folder IN LISTS row)
    set(row_of_${folder} ${number})
  endforeach()
endforeach()

file(GLOB_RECURSE headers RELATIVE "${INCLUDE_DIR}/septum" "${INCLUDE_DIR}/septum/*")
list(FILTER headers INCLUDE REGEX "/")
if(NOT headers)
  message(FATAL_ERROR "no headers in ${INCLUDE_DIR}/septum")
endif()

foreach(header IN LISTS headers)
  string(REGEX REPLACE "^(detail/)?([^/]+)/.*" "\\2" folder "${header}")
  if(NOT DEFINED row_of_${folder})
    message(SEND_ERROR "${folder}/ has no row; add it to ${CMAKE_CURRENT_LIST_FILE}")
    continue()
  endif()
  file(STRINGS "${INCLUDE_DIR}/septum/${header}" lines REGEX "^[ \t]*#[ \t]*include")
  foreach(line IN LISTS lines)
    if(line MATCHES "<septum/(detail/)?([a-z_]+)/[^./]+\\.hpp>")
      set(used ${CMAKE_MATCH_2})
      if(NOT used STREQUAL folder AND NOT row_of_${used} LESS row_of_${folder})
        message(SEND_ERROR "${header} includes ${used}/, which is not in a row above it")
      endif()
    elseif(line MATCHES "<septum/|include[ \t]*\"" AND NOT line MATCHES "<septum/septum\\.h>")
      message(SEND_ERROR "${header} has '${line}'; write <septum/folder/file.hpp>")
    endif()
  endforeach()
endforeach()
