#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <iomanip>

#include <septum/detail/fem/mesh_queries.hpp>
#include <septum/detail/io/atomic_file.hpp>
#include <septum/fem/vtu_writer.hpp>

namespace septum {
namespace detail {

inline std::string xml_text(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    if (c == '&' || c == '<' || c == '>' || c == '"') {
      escaped += message("&#", int{c}, ';');
    } else {
      escaped += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    }
  }
  return escaped;
}

/// The raw section of a VTK XML file: each array is its length in bytes, then its bytes.
class AppendedArrays {
 public:
  /// Appends entry(0) .. entry(size - 1) as T, and returns the XML that points to them.
  template <class T, std::invocable<GlobalIndex> Entry>
  std::string add(std::string_view name, GlobalIndex size, const Entry& entry, int components = 1) {
    const std::size_t offset = bytes_.size();
    put(std::uint64_t{sizeof(T)} * size);
    for (GlobalIndex k = 0; k < size; ++k) put(static_cast<T>(entry(k)));
    return message("<DataArray type=\"",
                   std::floating_point<T> ? "Float"
                   : std::is_signed_v<T>  ? "Int"
                                          : "UInt",
                   8 * sizeof(T), "\" Name=\"", xml_text(name),
                   components > 1 ? message("\" NumberOfComponents=\"", components) : "",
                   R"(" format="appended" offset=")", offset, "\"/>\n");
  }

  /// Appends indices, in 32 bits if they fit.
  std::string add_indices(std::string_view name, const std::vector<GlobalIndex>& indices,
                          GlobalIndex largest) {
    const auto entry = [&](GlobalIndex k) { return indices[k]; };
    return std::in_range<std::int32_t>(largest) ? add<std::int32_t>(name, std::ssize(indices), entry)
                                                : add<std::int64_t>(name, std::ssize(indices), entry);
  }

  [[nodiscard]] const std::string& bytes() const { return bytes_; }

 private:
  template <class T>
  void put(T value) {
    bytes_.append(std::bit_cast<std::array<char, sizeof(T)>>(value).data(), sizeof(T));
  }

  std::string bytes_;
};

inline std::string append_cells(const Mesh& mesh, AppendedArrays& arrays) {
  constexpr std::array<int, 7> vtk_types{3, 5, 9, 10, 12, 13, 14};
  std::vector<GlobalIndex> nodes;
  std::vector<GlobalIndex> ends;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    nodes.insert(nodes.end(), mesh.nodes(e).begin(), mesh.nodes(e).end());
    ends.push_back(std::ssize(nodes));
  }
  std::string xml = arrays.add_indices("connectivity", nodes, mesh.node_count());
  xml += arrays.add_indices("offsets", ends, std::ssize(nodes));
  return xml + arrays.add<std::uint8_t>("types", mesh.element_count(), [&](GlobalIndex e) {
    return vtk_types[static_cast<int>(mesh.kind(e))];
  });
}

}  // namespace detail

SEPTUM_INLINE void write_vtu(const std::filesystem::path& path, const Mesh& mesh,
                             const std::vector<NodalField>& fields) {
  for (const NodalField& field : fields) detail::check_field(mesh, field.values);
  const GlobalIndex nodes = mesh.node_count();
  const auto coordinate = [&](GlobalIndex k) { return mesh.points()[k / 3][k % 3]; };
  const auto region = [&](GlobalIndex e) { return mesh.material(e).region; };
  detail::AppendedArrays arrays;
  detail::AtomicFile file(path);
  file.print("<?xml version=\"1.0\"?>\n",
             R"(<VTKFile type="UnstructuredGrid" version="1.0" header_type="UInt64" )", "byte_order=\"",
             std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian",
             "\">\n<UnstructuredGrid>\n<Piece NumberOfPoints=\"", nodes, "\" NumberOfCells=\"",
             mesh.element_count(), "\">\n");
  file.print("<Points>\n", arrays.add<float>("points", 3 * nodes, coordinate, 3), "</Points>\n");
  file.print("<Cells>\n", detail::append_cells(mesh, arrays), "</Cells>\n");
  file.print("<CellData>\n", arrays.add<std::int32_t>("region", mesh.element_count(), region),
             "</CellData>\n");
  file.print("<PointData", fields.empty() ? "" : " Scalars=\"" + detail::xml_text(fields[0].name) + '"',
             ">\n");
  for (const NodalField& field : fields) {
    file.print(arrays.add<float>(field.name, nodes, [&](GlobalIndex k) { return field.values[k]; }));
  }
  file.print("</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_",
             arrays.bytes(), "\n</AppendedData>\n</VTKFile>\n");
  file.commit();
}

SEPTUM_INLINE void VtuSeries::add(double time, const Mesh& mesh, const std::vector<NodalField>& fields) {
  const std::string name =
      detail::message(path_.stem().string(), '_', std::setfill('0'), std::setw(4), frames_, ".vtu");
  write_vtu(path_.parent_path() / name, mesh, fields);
  ++frames_;
  list_ += detail::message("<DataSet timestep=\"", std::setprecision(12), time, "\" file=\"",
                           detail::xml_text(name), "\"/>\n");
  detail::AtomicFile file(path_);
  file.print("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n", list_,
             "</Collection>\n</VTKFile>\n");
  file.commit();
}

}  // namespace septum
