# Each paper has a folder with one unit, and a line in papers.hpp.
septum_add_driver(septum-tables SOURCES main.cpp barnafi/tables.cpp gerardo_giorda_perego/tables.cpp
  goebel/tables.cpp pennacchio_simoncini/tables.cpp zampini/tables.cpp)
# The solvers are optimized in septum::compiled. Here compile time counts for more.
target_compile_options(septum-tables PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
