#pragma once

#include <string>
#include <utility>
#include <vector>

#include <septum/detail/fem/binary_reader.hpp>
#include <septum/detail/fem/mesh_records.hpp>
#include <septum/fem/mesh_reader.hpp>

namespace septum {
namespace detail {

enum class MeshFormat { carp, tetgen, gmsh };

/// The format, and the name to give to its reader.
inline std::pair<MeshFormat, std::filesystem::path> find_mesh(const std::filesystem::path& path) {
  using enum MeshFormat;
  if (has_extension(path, {".msh", ".msh2", ".msh4", ".gmsh"})) return {gmsh, path};
  if (has_extension(path, {".pts", ".elem", ".lon"})) return {carp, path};
  if (has_extension(path, {".node", ".ele", ".face", ".edge", ".axi", ".ortho"})) return {tetgen, path};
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

inline double unit_of(MeshFormat format, const MeshFileOptions& options) {
  using enum MeshFormat;
  return options.unit != 0 ? options.unit : format == carp ? 1e-4 : format == gmsh ? 0.1 : 1;
}

}  // namespace detail

SEPTUM_INLINE Mesh read_mesh(const std::filesystem::path& path, const MeshFileOptions& options) {
  using enum detail::MeshFormat;
  const auto [format, name] = detail::find_mesh(path);
  const double unit = detail::unit_of(format, options);
  if (options.fibres.empty())
    return format == carp   ? read_carp(name, unit)
           : format == gmsh ? read_gmsh(name, unit)
                            : read_tetgen(name, unit);

  if (!detail::has_extension(options.fibres, {".lon", ".axi", ".ortho"}))
    detail::fail<FileError>(options.fibres.string(),
                            ": a fibre file's name must end in .lon, .axi or .ortho");
  Mesh mesh = format == carp   ? detail::read_carp_geometry(name, unit)
              : format == gmsh ? read_gmsh(name, unit)
                               : detail::read_tetgen_geometry(name, unit);
  if (detail::has_extension(options.fibres, {".lon"})) {
    detail::read_carp_fibres(options.fibres, mesh);
  } else {
    detail::read_chaste_fibres(options.fibres, mesh);
  }
  return mesh;
}

}  // namespace septum
