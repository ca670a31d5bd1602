septum_add_driver(septum-solve SOURCES main.cpp COMPILED solvers)
