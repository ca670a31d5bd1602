#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <string>
#include <utility>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/fem/mesh_records.hpp>
#include <septum/fem/carp_reader.hpp>

namespace septum {
namespace detail {

inline GlobalIndex read_carp_count(TextReader& in, std::string_view what) {
  in.expect_line(what);
  const GlobalIndex records = in.count(what, 3);
  if (!in.at_line_end()) in.fail("the first line must hold nothing but ", what);
  if (records == 0) in.fail(what, " is 0");
  return records;
}

inline ElementKind read_carp_kind(TextReader& in) {
  const std::string_view word = in.word("an element type");
  const std::string code = lower_case(word);
  if (code == "ln") return ElementKind::line;
  if (code == "tr") return ElementKind::triangle;
  if (code == "qd") return ElementKind::quadrilateral;
  if (code == "tt") return ElementKind::tetrahedron;
  if (code == "hx") return ElementKind::hexahedron;
  if (code == "pr") return ElementKind::prism;
  if (code == "py") return ElementKind::pyramid;
  in.fail("expected an element type (Ln, Tr, Qd, Tt, Py, Pr or Hx), but found '", TextReader::excerpt(word),
          "'");
}

inline void read_carp_points(const std::filesystem::path& path, Mesh& mesh) {
  TextReader in(path, "#");
  read_records(in, read_carp_count(in, "the number of nodes"), "nodes",
               [&](GlobalIndex) { mesh.add_node(read_point(in, "a coordinate")); });
}

/// A line of an .elem file.
struct CarpElement {
  ElementKind kind;
  std::array<GlobalIndex, max_element_nodes> storage{};
  int region = 0;

  explicit CarpElement(TextReader& in) : kind(read_carp_kind(in)) {
    for (GlobalIndex& node : nodes()) node = in.integer("a node number");
    using Limits = std::numeric_limits<int>;
    if (!in.at_line_end())
      region = static_cast<int>(in.integer("a region tag", Limits::min(), Limits::max()));
  }

  std::span<GlobalIndex> nodes() { return std::span(storage).first(topology(kind).nodes); }

  void add_to(Mesh& mesh) {
    // Files wind the second face of a hexahedron or a prism either way. The wrong guess always folds it.
    if ((kind == ElementKind::hexahedron || kind == ElementKind::prism) &&
        !mesh.element_on(kind, nodes()).is_regular())
      std::reverse(nodes().begin() + count(nodes()) / 2 + 1, nodes().end());
    mesh.add_element(kind, nodes(), {.region = region});
  }
};

inline void read_carp_elements(const std::filesystem::path& path, Mesh& mesh) {
  TextReader in(path, "#");
  read_records(in, read_carp_count(in, "the number of elements"), "elements",
               [&](GlobalIndex) { CarpElement(in).add_to(mesh); });
}

SEPTUM_INLINE void read_carp_fibres(const std::filesystem::path& path, Mesh& mesh) {
  // The header counts the directions of an element. Where it is missing, the first line shows them.
  TextReader first(path, "#");
  first.expect_line("a fibre direction");
  int words = 0;
  for (; !first.at_line_end(); ++words) first.real("a number");
  bool has_sheets = words == 6;

  TextReader in(path, "#");
  if (words == 1) {
    in.next_line();
    has_sheets = in.integer("the number of directions of an element", 1, 2) == 2;
  }
  read_records(in, mesh.element_count(), "fibres (one for each element)", [&](GlobalIndex e) {
    Material material{.region = mesh.material(e).region, .fibre = read_point(in, "a fibre component")};
    if (has_sheets) material.sheet = read_point(in, "a sheet component");
    mesh.set_material(e, material);
  });
}

inline std::filesystem::path carp_base(const std::filesystem::path& path) {
  return base_of(path, {".pts", ".elem", ".lon"});
}

inline void refuse_binary_carp(const std::filesystem::path& base, const std::string& extension) {
  const std::filesystem::path binary = file_of(base, ".b" + extension);
  if (is_present(binary) && !is_present(file_of(base, '.' + extension)))
    fail<FileError>(binary.string(), ": binary openCARP files are not supported; convert it to .", extension);
}

SEPTUM_INLINE Mesh read_carp_geometry(const std::filesystem::path& path, double unit) {
  const std::filesystem::path base = carp_base(path);
  for (const char* extension : {"pts", "elem"}) refuse_binary_carp(base, extension);
  Mesh mesh(unit);
  read_carp_points(file_of(base, ".pts"), mesh);
  read_carp_elements(file_of(base, ".elem"), mesh);
  return mesh;
}

}  // namespace detail

SEPTUM_INLINE Mesh read_carp(std::filesystem::path base, double unit) {
  base = detail::carp_base(base);
  detail::refuse_binary_carp(base, "lon");
  Mesh mesh = detail::read_carp_geometry(base, unit);
  if (const auto fibres = detail::file_of(base, ".lon"); detail::is_present(fibres))
    detail::read_carp_fibres(fibres, mesh);
  return mesh;
}

SEPTUM_INLINE std::vector<GlobalIndex> read_node_list(const std::filesystem::path& path) {
  detail::TextReader in(path, "#");
  in.expect_line("the number of nodes");
  std::vector<GlobalIndex> nodes(in.count("the number of nodes"));
  if (nodes.empty()) in.fail("the number of nodes is 0");
  in.end_line();
  in.expect_line("a node number");
  if (const std::string word = detail::lower_case(in.rest()); word == "intra" || word == "extra")
    in.expect_line("a node number");
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    if (k > 0) in.expect_line("a node number");
    nodes[k] = in.integer("a node number", 0, std::numeric_limits<GlobalIndex>::max());
    in.end_line();
  }
  if (in.next_line()) in.fail("the file goes on after the ", nodes.size(), " nodes that it should hold");
  return nodes;
}

}  // namespace septum
