# cmake -DROOT=<checkout> -P excerpts.cmake: each C++ block of the tutorial stands in one of its programs, but for
# the indentation.
cmake_minimum_required(VERSION 3.21)

set(programs "")
file(GLOB sources "${ROOT}/examples/tutorial/*.?pp")
foreach(source IN LISTS sources)
  file(READ "${source}" code)
  string(APPEND programs "\n${code}")
endforeach()
string(REGEX REPLACE "\n +" "\n" programs "${programs}")

file(READ "${ROOT}/docs/tutorial.md" page)
string(REGEX REPLACE "\n +" "\n" page "${page}")
if(NOT page MATCHES "```cpp")
  message(FATAL_ERROR "the tutorial has no code")
endif()
while(page MATCHES "```cpp(\n[^`]*)```(.*)")
  set(page "${CMAKE_MATCH_2}")
  string(FIND "${programs}" "${CMAKE_MATCH_1}" place)
  if(place EQUAL -1)
    message(SEND_ERROR "no program in examples/tutorial holds:${CMAKE_MATCH_1}")
  endif()
endwhile()
