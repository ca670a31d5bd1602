#pragma once

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include <septum/fem/carp_reader.hpp>
#include <septum/fem/gmsh_reader.hpp>
#include <septum/fem/tetgen_reader.hpp>

namespace septum {

struct MeshFileOptions {
  /// The length in centimetres of one unit of the coordinates. 0 takes the format's custom: micrometres for
  /// openCARP, millimetres for Gmsh, and centimetres for TetGen and Chaste.
  double unit = 0;
  /// A .lon, .axi or .ortho file, for a mesh of any format, in place of the one beside the mesh.
  std::filesystem::path fibres = {};
};

namespace detail {

enum class MeshFormat { carp, tetgen, gmsh };

/// The format, and the name to give to its reader.
inline std::pair<MeshFormat, std::filesystem::path> find_mesh(const std::filesystem::path& path) {
  using enum MeshFormat;
  if (has_extension(path, {".msh", ".msh2", ".msh4", ".gmsh"})) return {gmsh, path};
  if (has_extension(path, {".pts", ".elem", ".lon"})) return {carp, path};
  if (has_extension(path, {".node", ".ele", ".face", ".axi", ".ortho"})) return {tetgen, path};
  if (lower_case(head_of(path)).find("$meshformat") != std::string::npos) return {gmsh, path};

  const std::filesystem::path base = path.extension() == "." ? path.parent_path() / path.stem() : path;
  std::vector<std::pair<MeshFormat, std::filesystem::path>> found;
  for (const auto& [format, extension] : {std::pair{carp, ".pts"}, {tetgen, ".node"}, {gmsh, ".msh"}}) {
    if (is_present(file_of(base, extension))) found.emplace_back(format, file_of(base, extension));
  }
  if (found.size() == 1) return found[0];
  if (found.size() > 1) {
    fail<FileError>(path.string(), ": may mean ", found[0].second.string(), " or ", found[1].second.string(),
                    "; give the whole name");
  }
  if (is_present(file_of(base, ".bpts"))) return {carp, base};
  if (std::error_code unknown; std::filesystem::is_regular_file(path, unknown))
    fail<FileError>(path.string(),
                    ": is no mesh of openCARP (.pts), TetGen (.node) or Gmsh (.msh); convert it");
  const std::string name = base.filename().string();
  fail<FileError>(path.string(), ": there is no ", name, ".pts, ", name, ".node or ", name, ".msh");
}

}  // namespace detail

/// Reads a mesh of openCARP, TetGen, Chaste or Gmsh, given one of its files or their base name. See
/// docs/meshes.md.
inline Mesh read_mesh(const std::filesystem::path& path, const MeshFileOptions& options = {}) {
  using enum detail::MeshFormat;
  const auto [format, name] = detail::find_mesh(path);
  const double unit = options.unit != 0 ? options.unit : format == carp ? 1e-4 : format == gmsh ? 0.1 : 1;
  if (options.fibres.empty())
    return format == carp   ? read_carp(name, unit)
           : format == gmsh ? read_gmsh(name, unit)
                            : read_tetgen(name, unit);

  if (!detail::has_extension(options.fibres, {".lon", ".axi", ".ortho"}))
    detail::fail<FileError>(options.fibres.string(),
                            ": a fibre file's name must end in .lon, .axi or .ortho");
  Mesh mesh = format == carp   ? detail::read_carp_geometry(detail::carp_base(name), unit)
              : format == gmsh ? read_gmsh(name, unit)
                               : detail::read_tetgen_geometry(detail::tetgen_base(name), unit);
  if (detail::has_extension(options.fibres, {".lon"})) {
    detail::read_carp_fibres(options.fibres, mesh);
  } else {
    detail::read_chaste_fibres(options.fibres, mesh);
  }
  return mesh;
}

}  // namespace septum
