#pragma once

#include <concepts>
#include <filesystem>
#include <initializer_list>
#include <string>
#include <string_view>

#include <septum/detail/io/text_reader.hpp>
#include <septum/fem/mesh.hpp>
#include <septum/fem/mesh_arrays.hpp>

// What the readers of meshes share.
namespace septum::detail {

// read_mesh combines the geometry of one format with the fibres of another. Each format's reader defines its
// own.
SEPTUM_INLINE Mesh read_carp_geometry(const std::filesystem::path& path, double unit);
SEPTUM_INLINE void read_carp_fibres(const std::filesystem::path& path, Mesh& mesh);
SEPTUM_INLINE Mesh read_tetgen_geometry(const std::filesystem::path& path, double unit);
SEPTUM_INLINE void read_chaste_fibres(const std::filesystem::path& path, Mesh& mesh);
SEPTUM_INLINE Mesh read_gmsh_mesh(const std::filesystem::path& path, double unit, const MeshArrays& names,
                                  bool with_fibres, const MeshNotes& notes);
SEPTUM_INLINE Mesh read_vtk_mesh(const std::filesystem::path& path, double unit, const MeshArrays& names,
                                 bool with_fibres, const MeshNotes& notes);
SEPTUM_INLINE void read_vtk_fibres(const std::filesystem::path& path, const MeshArrays& names,
                                   const MeshNotes& notes, Mesh& mesh);

/// Runs `work`, and reports what it refuses as a fault of the file.
template <std::invocable Work>
void in_file(const std::filesystem::path& path, const Work& work) {
  try {
    work();
  } catch (const InvalidInput& error) {
    fail<FileError>(path.string(), ": ", error.what());
  }
}

/// The command that turns a mesh into a file that any build reads. HDF5 holds only the numbers of an XDMF
/// file.
inline std::string conversion_advice(std::filesystem::path path) {
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".h5" || extension == ".hdf5") path.replace_extension(".xdmf");
  const auto quoted = [](const std::filesystem::path& name) {
    std::string text;
    for (const char c : name.string()) text += c == '\'' ? R"('\'')" : std::string(1, c);
    return '\'' + text + '\'';
  };
  return "convert it with: meshio convert " + quoted(path) + ' ' +
         quoted(std::filesystem::path(path).replace_extension(".vtk"));
}

template <class Reader>
Point read_point(Reader& in, std::string_view what, int dimension = 3) {
  Point point = Point::Zero();
  for (int d = 0; d < dimension; ++d) point[d] = in.real(what);
  return point;
}

/// Runs `work`, and reports what a mesh refuses at the place that `in` has reached.
template <class Reader, std::invocable Work>
void at_place_of(const Reader& in, const Work& work) {
  try {
    work();
  } catch (const InvalidInput& error) {
    in.fail(error.what());
  }
}

/// Calls read(k) on each of `records` lines, of which the first is the next; no more may follow.
template <std::invocable<GlobalIndex> Read>
void read_records(TextReader& in, GlobalIndex records, std::string_view noun, const Read& read) {
  for (GlobalIndex k = 0; k < records; ++k) {
    if (!in.next_line())
      in.fail("the file ends after ", k, " of ", records, ' ', noun, "; it may be truncated");
    at_place_of(in, [&] { read(k); });
    in.end_line();
  }
  if (in.next_line()) in.fail("the file goes on after the ", records, ' ', noun, " that it should hold");
}

/// A broken symbolic link counts as present, so that it is reported and not passed over.
inline bool is_present(const std::filesystem::path& path) {
  std::error_code unknown;
  return std::filesystem::exists(std::filesystem::symlink_status(path, unknown));
}

inline bool has_extension(const std::filesystem::path& path,
                          std::initializer_list<std::string_view> choices) {
  return std::ranges::count(choices, lower_case(path.extension().string())) > 0;
}

/// `base` with the extension; in capitals, if only that file exists.
inline std::filesystem::path file_of(const std::filesystem::path& base, std::string extension) {
  std::filesystem::path plain = std::filesystem::path(base) += extension;
  for (char& c : extension) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  std::filesystem::path capitals = std::filesystem::path(base) += extension;
  return !is_present(plain) && is_present(capitals) ? capitals : plain;
}

/// The base name of a set of files, given that or the name of one of them. Every set has a file with
/// the first extension.
inline std::filesystem::path base_of(std::filesystem::path path,
                                     std::initializer_list<std::string_view> extensions) {
  const bool is_base = is_present(file_of(path, std::string(*extensions.begin())));
  if (!is_base && (has_extension(path, extensions) || path.extension() == ".")) path.replace_extension();
  return path;
}

}  // namespace septum::detail
