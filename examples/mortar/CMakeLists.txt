septum_add_driver(septum-mortar SOURCES main.cpp)
