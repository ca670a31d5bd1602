# Each paper has a folder with one unit, and a line in papers.hpp.
septum_add_driver(septum-tables SOURCES main.cpp gerardo_giorda_perego/tables.cpp zampini/tables.cpp
  pennacchio_simoncini/tables.cpp)
