#pragma once

#include <string>
#include <utility>
#include <vector>

#include <septum/detail/fem/binary_reader.hpp>
#include <septum/detail/fem/mesh_records.hpp>
#include <septum/fem/mesh_reader.hpp>

namespace septum {
namespace detail {

enum class MeshFormat { carp, tetgen, gmsh, vtk };

inline bool has_vtk_name(const std::filesystem::path& path) {
  return has_extension(path, {".vtk", ".vtu", ".vtp"});
}

/// The format, and the name to give to its reader.
inline std::pair<MeshFormat, std::filesystem::path> find_mesh(const std::filesystem::path& path) {
  using enum MeshFormat;
  if (has_extension(path, {".msh", ".msh2", ".msh4", ".gmsh"})) return {gmsh, path};
  if (has_extension(path, {".pts", ".elem", ".lon"})) return {carp, path};
  if (has_extension(path, {".node", ".ele", ".face", ".edge", ".axi", ".ortho"})) return {tetgen, path};
  if (lower_case(head_of(path)).find("$meshformat") != std::string::npos) return {gmsh, path};
  if (const std::string head = lower_case(head_of(path));
      has_vtk_name(path) || head.starts_with("# vtk") || head.find("<vtkfile") != std::string::npos)
    return {vtk, path};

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
    fail<FileError>(path.string(), ": is no mesh of openCARP (.pts), TetGen (.node), Gmsh (.msh) or VTK; ",
                    conversion_advice(path));
  for (const char* extension : {".vtu", ".vtk", ".vtp"}) {
    if (is_present(file_of(base, extension))) return {vtk, file_of(base, extension)};
  }
  const std::string name = base.filename().string();
  fail<FileError>(path.string(), ": there is no ", name, ".pts, ", name, ".node or ", name,
                  ".msh, nor a VTK file of that name");
}

inline double unit_of(MeshFormat format, const MeshFileOptions& options) {
  using enum MeshFormat;
  return options.unit != 0 ? options.unit : format == carp ? 1e-4 : format == tetgen ? 1 : 0.1;
}

/// Names the files beside a mesh that one might expect to be read with it.
inline void note_ignored_files(MeshFormat format, const std::filesystem::path& name,
                               const MeshFileOptions& options) {
  using enum MeshFormat;
  if (!options.notes) return;
  const std::filesystem::path base = std::filesystem::path(name).replace_extension();
  const auto has = [&](const char* extension) { return is_present(file_of(base, extension)); };
  std::vector<std::filesystem::path> used{name, options.fibres};
  if (format == tetgen)
    used.push_back(file_of(base, has(".ele") ? ".ele" : has(".face") ? ".face" : ".edge"));
  if (options.fibres.empty() && format == carp) used.push_back(file_of(base, ".lon"));
  if (options.fibres.empty() && format == tetgen && !has_extension(name, {".axi"}))
    used.push_back(file_of(base, has(".ortho") ? ".ortho" : ".axi"));
  std::string ignored;
  for (const char* extension :
       {".lon", ".axi", ".ortho", ".face", ".edge", ".cable", ".surf", ".vtx", ".pkje", ".tags", ".uvc"}) {
    const std::filesystem::path file = file_of(base, extension);
    std::error_code unknown;
    const auto is_file = [&](const auto& other) { return std::filesystem::equivalent(file, other, unknown); };
    if (has(extension) && (std::ranges::none_of(used, is_file) ||
                           (file == name && has(".ele") && has_extension(name, {".face", ".edge"}))))
      ignored += (ignored.empty() ? "" : ", ") + file.filename().string();
  }
  if (!ignored.empty()) options.notes("beside the mesh, and not read: " + ignored);
}

inline void check_file_options(MeshFormat format, const MeshFileOptions& options) {
  const auto& [tags, fibres, sheets] = options.arrays;
  const bool has_arrays = format == MeshFormat::gmsh || format == MeshFormat::vtk;
  if (!options.fibres.empty() && !has_extension(options.fibres, {".lon", ".axi", ".ortho"}) &&
      !has_vtk_name(options.fibres))
    fail<FileError>(options.fibres.string(),
                    ": a fibre file's name must end in .lon, .axi or .ortho, or be that of a VTK file");
  if ((!tags.empty() && !has_arrays) ||
      (!(fibres + sheets).empty() && !(options.fibres.empty() ? has_arrays : has_vtk_name(options.fibres))))
    fail("an array is named, but only VTK and Gmsh files have arrays");
}

}  // namespace detail

SEPTUM_INLINE Mesh read_mesh(const std::filesystem::path& path, const MeshFileOptions& options) {
  using enum detail::MeshFormat;
  const auto [format, name] = detail::find_mesh(path);
  const double unit = detail::unit_of(format, options);
  const bool own_fibres = options.fibres.empty();
  detail::check_file_options(format, options);
  Mesh mesh = format == vtk    ? detail::read_vtk_mesh(name, unit, options.arrays, own_fibres, options.notes)
              : format == gmsh ? detail::read_gmsh_mesh(name, unit, options.arrays, own_fibres, options.notes)
              : format == carp
                  ? (own_fibres ? read_carp(name, unit) : detail::read_carp_geometry(name, unit))
                  : (own_fibres ? read_tetgen(name, unit) : detail::read_tetgen_geometry(name, unit));
  if (detail::has_vtk_name(options.fibres)) {
    detail::read_vtk_fibres(options.fibres, options.arrays, options.notes, mesh);
  } else if (detail::has_extension(options.fibres, {".lon"})) {
    detail::read_carp_fibres(options.fibres, mesh);
  } else if (!own_fibres) {
    detail::read_chaste_fibres(options.fibres, mesh);
  }
  detail::note_ignored_files(format, name, options);
  return mesh;
}

}  // namespace septum
