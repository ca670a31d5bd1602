septum_add_driver(septum-solve SOURCES main.cpp)
target_link_libraries(septum-solve PRIVATE septum::compiled_complex_double)
