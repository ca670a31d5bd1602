# cmake -DINCLUDE_DIR=<include> -P public_face.cmake: no header outside detail/ opens the namespace detail, or derives a
# class from a type in it.
cmake_minimum_required(VERSION 3.21)

file(GLOB_RECURSE headers RELATIVE "${INCLUDE_DIR}/septum" "${INCLUDE_DIR}/septum/*.hpp")
list(FILTER headers EXCLUDE REGEX "^detail/")
if(NOT headers)
  message(FATAL_ERROR "no headers in ${INCLUDE_DIR}/septum")
endif()
foreach(header IN LISTS headers)
  file(STRINGS "${INCLUDE_DIR}/septum/${header}" faults REGEX "^namespace (septum::)?detail|public detail::")
  if(faults)
    message(SEND_ERROR "${header} is public, but has '${faults}'")
  endif()
endforeach()
