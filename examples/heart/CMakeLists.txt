septum_add_driver(septum-heart SOURCES main.cpp)
