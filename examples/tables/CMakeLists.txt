# Each paper has a folder with one unit, and a line in papers.hpp.
septum_add_driver(septum-tables SOURCES main.cpp barnafi/tables.cpp gerardo_giorda_perego/tables.cpp
  goebel/tables.cpp pennacchio_simoncini/tables.cpp zampini/tables.cpp)
