septum_add_tests(io SOURCES matrix_market.cpp)
# The folder tests run alone, and under MPI with fewer and with more ranks than subdomains.
if(TARGET septum::mpi)
  septum_add_tests(folder SOURCES folder.cpp RANKS 2 5)
  septum_add_test_command(folder test_folder)
else()
  septum_add_tests(folder SOURCES folder.cpp)
endif()
