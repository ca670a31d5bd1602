#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <septum/detail/fem/binary_reader.hpp>
#include <septum/detail/fem/mesh_records.hpp>
#include <septum/fem/tetgen_reader.hpp>

namespace septum {
namespace detail {

/// A file of TetGen or Chaste: a header that starts with the number of rows, then the rows. If the header
/// ends in BIN they are raw little-endian numbers, without a row number. If it ends in HEX, the elements
/// are hexahedra or quadrilaterals.
class TetgenTable {
 public:
  /// `noun` names the rows, in the plural.
  TetgenTable(const std::filesystem::path& path, std::string noun) : noun_(std::move(noun)) {
    const std::string what = "the number of " + noun_;
    if (is_binary_file(path)) {
      std::string_view line = binary_.emplace(path).line();
      while (line.starts_with('#')) line = binary_->line();
      rows_ = binary_->integer_in(line, what, 0, std::numeric_limits<std::int64_t>::max());
      binary_->promise(rows_, 8, what);
      for (std::string_view rest = line; !rest.empty() && lower_case(take_word(rest)) != "bin"; rest = line)
        header_.push_back(binary_->integer_in(line, "a number", 0, max_tetgen_columns));
    } else {
      text_.emplace(path, "#").expect_line(what);
      rows_ = text_->count(what, 2);
      while (!text_->at_line_end() && lower_case(text_->rest()) != "hex")
        header_.push_back(text_->integer("a number", 0, max_tetgen_columns));
      has_hex_marker_ = !text_->at_line_end();
    }
    if (rows_ == 0) fail(what, " is 0");
  }

  [[nodiscard]] bool is_binary() const { return binary_.has_value(); }
  [[nodiscard]] bool has_hex_marker() const { return has_hex_marker_; }
  [[nodiscard]] GlobalIndex rows() const { return rows_; }

  /// The k-th number of the header after that of the rows.
  [[nodiscard]] int header(std::size_t k, int missing) const {
    return k < header_.size() ? static_cast<int>(header_[k]) : missing;
  }

  /// Whether this row, or in a binary file every row, has so many reals left.
  [[nodiscard]] bool has_room_for(int reals) const {
    if (binary_) return binary_->can_hold(rows_, 8 * reals);
    std::string_view rest = text_->rest();
    for (; reals > 1; --reals) take_word(rest);
    return !take_word(rest).empty();
  }

  /// Calls read(k) on each row.
  template <std::invocable<GlobalIndex> Read>
  void for_each_row(const Read& read) {
    if (text_) return read_records(*text_, rows_, noun_, read);
    for (GlobalIndex k = 0; k < rows_; ++k) at_place_of(*binary_, [&] { read(k); });
    // Chaste ends the data with comments.
    if (const std::string_view rest = binary_->line(); !rest.empty() && !rest.starts_with('#'))
      fail("the file goes on after the ", rows_, ' ', noun_, " that it should hold");
  }

  GlobalIndex index(std::string_view what) {
    return text_ ? text_->integer(what) : binary_->get<std::uint32_t>(what);
  }
  double real(std::string_view what) { return text_ ? text_->real(what) : binary_->get<double>(what); }

  /// A text row may have more columns than its header says, or fewer.
  void skip_attributes(int declared) {
    while (text_ ? !text_->at_line_end() : declared-- > 0) real("an attribute");
  }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    if (text_) text_->fail(parts...);
    binary_->fail(parts...);
  }

 private:
  static bool is_binary_file(const std::filesystem::path& path) {
    const std::string head = lower_case(head_of(path));
    for (std::string_view rest = head; !rest.empty();) {
      std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
      rest.remove_prefix(std::min(line.size() + 1, rest.size()));
      line = line.substr(0, line.find('#'));
      if (take_word(line).empty()) continue;
      while (!line.empty()) {
        if (take_word(line) == "bin") return true;
      }
      break;
    }
    return false;
  }

  std::string noun_;
  std::optional<TextReader> text_;  // Only one of these two readers exists.
  std::optional<BinaryReader> binary_;
  GlobalIndex rows_ = 0;
  bool has_hex_marker_ = false;
  std::vector<std::int64_t> header_;
};

/// Returns the number of the first node: 0 or 1.
inline GlobalIndex read_tetgen_nodes(const std::filesystem::path& path, Mesh& mesh) {
  TetgenTable in(path, "nodes");
  const int dimension = in.header(0, 3);
  if (dimension < 1 || dimension > 3) in.fail("the dimension is ", dimension, "; it must be 1, 2 or 3");
  GlobalIndex first = 0;
  in.for_each_row([&](GlobalIndex k) {
    const GlobalIndex number = in.is_binary() ? k : in.index("a node number");
    if (k == 0 && number == 1) first = 1;
    if (number != first + k)
      fail("expected node ", first + k, ", but found ", number, "; number the nodes in order, from 0 or 1");
    mesh.add_node(read_point(in, "a coordinate", dimension));
    in.skip_attributes(in.header(1, 0));
  });
  return first;
}

/// The kind of the elements in an .ele file that lists so many nodes for each.
inline ElementKind tetgen_kind(const TetgenTable& in, int listed) {
  using enum ElementKind;
  if (in.has_hex_marker()) {
    if (listed == 4 || listed == 8) return listed == 4 ? quadrilateral : hexahedron;
    in.fail("an element has ", listed, " nodes; with HEX, quadrilaterals have 4 and hexahedra 8");
  }
  if (listed == 2) return line;
  if (listed == 3 || listed == 6) return triangle;
  if (listed == 4 || listed == 10) return tetrahedron;
  in.fail("an element has ", listed, " nodes; lines have 2, triangles 3 or 6, and tetrahedra 4 or 10",
          listed == 8 ? ". For hexahedra, end this line with HEX" : "");
}

/// The header of a .face or .edge file does not give the number of nodes in an element, which is 3 or 2.
inline void read_tetgen_elements(const std::filesystem::path& path, GlobalIndex first, Mesh& mesh) {
  TetgenTable in(path, "elements");
  const bool is_ele = has_extension(path, {".ele"});
  const int listed = is_ele ? in.header(0, 4) : has_extension(path, {".face"}) ? 3 : 2;
  const int attributes = in.header(is_ele ? 1 : 0, 0);
  const ElementKind kind = tetgen_kind(in, listed);
  if (in.is_binary()) first = 0;
  bool are_tags = true;
  in.for_each_row([&](GlobalIndex) {
    if (!in.is_binary()) in.index("an element number");
    std::array<GlobalIndex, 10> nodes{};
    for (GlobalIndex& node : std::span(nodes).first(listed)) {
      node = in.index("a node number");
      if (node < first || node - first >= mesh.node_count())
        fail("there is no node ", node, "; the mesh has ", mesh.node_count(), ", numbered from ", first);
      node -= first;
    }
    if (!is_ele && !in.is_binary() && in.has_room_for(attributes + 1)) {
      fail("the line has more than ", listed, " nodes and ", attributes,
           " attributes; quadrilaterals and quadratic elements must be in an .ele file");
    }
    const double tag = attributes > 0 ? in.real("an attribute") : 0;
    in.skip_attributes(attributes - 1);
    are_tags = are_tags && tag == std::trunc(tag) && std::abs(tag) <= std::numeric_limits<int>::max();
    mesh.add_element(kind, std::span(nodes).first(topology(kind).nodes),
                     {.region = are_tags ? static_cast<int>(tag) : 0});
  });
  // Other attributes are measurements, such as a radius.
  for (GlobalIndex e = 0; !are_tags && e < mesh.element_count(); ++e) mesh.set_material(e, {});
}

/// An .axi file has each element's fibre, and an .ortho file its fibre, sheet and normal. On a mesh in the
/// plane z = 0 the vectors may have two components, and the normal is then left out.
SEPTUM_INLINE void read_chaste_fibres(const std::filesystem::path& path, Mesh& mesh) {
  TetgenTable in(path, "fibres");
  if (in.rows() != mesh.element_count())
    in.fail("there are ", in.rows(), " fibres for ", mesh.element_count(), " elements; give one for each");
  const bool orthotropic = has_extension(path, {".ortho"});
  const bool planar = mesh.bounds().sizes().z() == 0;
  int dimension = 3;
  in.for_each_row([&](GlobalIndex e) {
    if (e == 0 && planar && !in.has_room_for(orthotropic ? 9 : 3)) dimension = 2;
    Material material{.region = mesh.material(e).region,
                      .fibre = read_point(in, "a fibre component", dimension)};
    if (orthotropic) material.sheet = read_point(in, "a sheet component", dimension);
    if (orthotropic && dimension == 3) read_point(in, "a normal component", dimension);
    mesh.set_material(e, material);
  });
}

inline std::filesystem::path tetgen_base(const std::filesystem::path& path) {
  return base_of(path, {".node", ".ele", ".face", ".edge", ".axi", ".ortho"});
}

/// Whether a mesh of triangles has an edge in only one of them, or a mesh of lines has such a node.
inline bool has_boundary(const Mesh& mesh) {
  std::map<std::pair<GlobalIndex, GlobalIndex>, int> uses;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const auto nodes = mesh.nodes(e);
    for (std::size_t a = 0; a < nodes.size(); ++a)
      ++uses[std::minmax(nodes[a], nodes[nodes.size() == 2 ? a : (a + 1) % 3])];
  }
  return std::ranges::any_of(uses, [](const auto& facet) { return facet.second == 1; });
}

/// Chaste keeps the elements of a surface in .face, and those of a cable in .edge. Beside an .ele file these
/// hold only its boundary, which is closed. So a closed mesh is taken from them only if `path` names the
/// file.
SEPTUM_INLINE Mesh read_tetgen_geometry(const std::filesystem::path& path, double unit) {
  const std::filesystem::path base = tetgen_base(path);
  Mesh mesh(unit);
  const GlobalIndex first = read_tetgen_nodes(file_of(base, ".node"), mesh);
  const std::filesystem::path ele = file_of(base, ".ele");
  std::filesystem::path elements = ele;
  for (const char* extension : {".face", ".edge"}) {
    if (path != ele && !is_present(elements) && is_present(file_of(base, extension)))
      elements = file_of(base, extension);
  }
  read_tetgen_elements(elements, first, mesh);
  if (elements != ele && elements != path && !has_boundary(mesh)) {
    fail<FileError>(ele.string(), ": is missing, and ", elements.filename().string(),
                    " may hold only its boundary; restore it, or give the name ", elements.string(),
                    " if that is the mesh");
  }
  return mesh;
}

}  // namespace detail

SEPTUM_INLINE Mesh read_tetgen(const std::filesystem::path& path, double unit) {
  const std::filesystem::path base = detail::tetgen_base(path);
  Mesh mesh = detail::read_tetgen_geometry(path, unit);
  if (path != base && detail::has_extension(path, {".axi", ".ortho"})) {
    detail::read_chaste_fibres(path, mesh);
  } else if (const auto full = detail::file_of(base, ".ortho"); detail::is_present(full)) {
    detail::read_chaste_fibres(full, mesh);
  } else if (const auto axial = detail::file_of(base, ".axi"); detail::is_present(axial)) {
    detail::read_chaste_fibres(axial, mesh);
  }
  return mesh;
}

}  // namespace septum
