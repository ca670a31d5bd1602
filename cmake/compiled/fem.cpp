// Meshes, finite elements, mesh readers and writers, for the library septum::compiled.
#include <septum/detail/fem/carp_reader_impl.hpp>
#include <septum/detail/fem/finite_element_impl.hpp>
#include <septum/detail/fem/generators_impl.hpp>
#include <septum/detail/fem/gmsh_reader_impl.hpp>
#include <septum/detail/fem/interface_mass_impl.hpp>
#include <septum/detail/fem/mesh_impl.hpp>
#include <septum/detail/fem/mesh_parts_impl.hpp>
#include <septum/detail/fem/mesh_reader_impl.hpp>
#include <septum/detail/fem/picture_impl.hpp>
#include <septum/detail/fem/refine_impl.hpp>
#include <septum/detail/fem/shared_carp.hpp>
#include <septum/detail/fem/tetgen_reader_impl.hpp>
#include <septum/detail/fem/vtk_reader_impl.hpp>
#include <septum/detail/fem/vtu_writer_impl.hpp>
