#pragma once

#include <filesystem>

#include <septum/fem/carp_reader.hpp>
#include <septum/fem/gmsh_reader.hpp>
#include <septum/fem/tetgen_reader.hpp>
#include <septum/fem/vtk_reader.hpp>

namespace septum {

struct MeshFileOptions {
  /// The length in centimetres of one unit of the coordinates. 0 takes the format's usual unit: micrometres
  /// for openCARP, millimetres for Gmsh and VTK, and centimetres for TetGen and Chaste.
  double unit = 0;
  /// A .lon, .axi, .ortho or VTK file, for a mesh of any format, in place of the mesh's own fibres.
  std::filesystem::path fibres = {};
  /// For VTK and Gmsh files.
  MeshArrays arrays = {};
  MeshNotes notes = {};
};

/// Reads a mesh of openCARP, TetGen, Chaste, Gmsh or VTK, given one of its files or their base name. See
/// docs/meshes.md.
///
///     const Mesh ventricle = read_mesh("lv.msh", {.unit = 0.1, .fibres = "lv.ortho"});
SEPTUM_INLINE Mesh read_mesh(const std::filesystem::path& path, const MeshFileOptions& options = {});

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/mesh_reader_impl.hpp>
#endif
