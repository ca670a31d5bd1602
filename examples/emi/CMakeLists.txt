septum_add_driver(septum-emi SOURCES main.cpp)
