#pragma once

#include <filesystem>

#include <septum/fem/carp_reader.hpp>
#include <septum/fem/gmsh_reader.hpp>
#include <septum/fem/tetgen_reader.hpp>

namespace septum {

struct MeshFileOptions {
  /// The length in centimetres of one unit of the coordinates. 0 takes the format's usual unit: micrometres
  /// for openCARP, millimetres for Gmsh, and centimetres for TetGen and Chaste.
  double unit = 0;
  /// A .lon, .axi or .ortho file, for a mesh of any format, in place of the one beside the mesh.
  std::filesystem::path fibres = {};
};

/// Reads a mesh of openCARP, TetGen, Chaste or Gmsh, given one of its files or their base name. See
/// docs/meshes.md.
///
///     const Mesh ventricle = read_mesh("lv.msh", {.unit = 0.1, .fibres = "lv.ortho"});
SEPTUM_INLINE Mesh read_mesh(const std::filesystem::path& path, const MeshFileOptions& options = {});

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/mesh_reader_impl.hpp>
#endif
