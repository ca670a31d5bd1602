# The target `reference`: Doxygen's pages, in reference/html of the build tree.
find_package(Doxygen QUIET)
if(NOT DOXYGEN_FOUND)
  add_custom_target(reference
    COMMAND "${CMAKE_COMMAND}" -E echo "The reference needs Doxygen (Debian: doxygen). Install it and configure again."
    COMMAND "${CMAKE_COMMAND}" -E false VERBATIM)
  return()
endif()

set(DOXYGEN_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/reference")
set(DOXYGEN_STRIP_FROM_PATH "${PROJECT_SOURCE_DIR}/include")
set(DOXYGEN_STRIP_FROM_INC_PATH "${PROJECT_SOURCE_DIR}/include")
set(DOXYGEN_EXTRACT_ALL YES)
set(DOXYGEN_JAVADOC_AUTOBRIEF YES)
set(DOXYGEN_HAVE_DOT NO)
set(DOXYGEN_QUIET YES)
set(DOXYGEN_EXCLUDE_PATTERNS "*/detail/*" "*/config.hpp")
set(DOXYGEN_EXCLUDE_SYMBOLS detail)
set(DOXYGEN_HIDE_FRIEND_COMPOUNDS YES)
set(DOXYGEN_VERBATIM_HEADERS NO)
set(DOXYGEN_INLINE_INHERITED_MEMB YES)
set(DOXYGEN_SHOW_FILES NO)
doxygen_add_docs(reference "${PROJECT_SOURCE_DIR}/include")
