# Sets `problem` to a message if the Eigen that was found is too old, and else to nothing.
#
# find_package(Eigen3) is called without a version. Eigen 5 refuses a request for 3.4, and Eigen 3.4 refuses a range that
# spans two major versions.
function(septum_check_eigen problem)
  set(${problem} "" PARENT_SCOPE)
  if(Eigen3_VERSION AND Eigen3_VERSION VERSION_LESS 3.4)
    set(${problem} "septum needs Eigen 3.4 or later, and found ${Eigen3_VERSION}; set Eigen3_DIR to a newer one" PARENT_SCOPE)
  endif()
endfunction()
