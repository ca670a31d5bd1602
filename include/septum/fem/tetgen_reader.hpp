#pragma once

#include <array>
#include <cmath>
#include <filesystem>
#include <limits>
#include <span>

#include <septum/fem/tetgen_table.hpp>

namespace septum {
namespace detail {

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
    mesh.add_node(in.point("a coordinate", dimension));
    in.skip_attributes(in.header(1, 0));
  });
  return first;
}

inline void read_tetgen_elements(const std::filesystem::path& path, GlobalIndex first, Mesh& mesh) {
  TetgenTable in(path, "elements");
  const int listed = in.header(0, 4);
  const int attributes = in.header(1, 0);
  if (std::ranges::count(std::array{2, 3, 4, 6, 10}, listed) == 0)
    in.fail("an element has ", listed, " nodes; lines have 2, triangles 3 or 6, and tetrahedra 4 or 10");
  const ElementKind kind = listed == 2       ? ElementKind::line
                           : listed % 3 == 0 ? ElementKind::triangle
                                             : ElementKind::tetrahedron;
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
inline void read_chaste_fibres(const std::filesystem::path& path, Mesh& mesh) {
  TetgenTable in(path, "fibres");
  if (in.rows() != mesh.element_count())
    in.fail("there are ", in.rows(), " fibres for ", mesh.element_count(), " elements; give one for each");
  const bool orthotropic = has_extension(path, {".ortho"});
  const bool planar = mesh.bounds().sizes().z() == 0;
  int dimension = 3;
  in.for_each_row([&](GlobalIndex e) {
    if (e == 0 && planar && !in.has_room_for(orthotropic ? 9 : 3)) dimension = 2;
    Material material{.region = mesh.material(e).region, .fibre = in.point("a fibre component", dimension)};
    if (orthotropic) material.sheet = in.point("a sheet component", dimension);
    if (orthotropic && dimension == 3) in.point("a normal component", dimension);
    mesh.set_material(e, material);
  });
}

inline Mesh read_tetgen_geometry(const std::filesystem::path& base, double unit) {
  Mesh mesh(unit);
  const GlobalIndex first = read_tetgen_nodes(file_of(base, ".node"), mesh);
  read_tetgen_elements(file_of(base, ".ele"), first, mesh);
  return mesh;
}

inline std::filesystem::path tetgen_base(const std::filesystem::path& path) {
  return base_of(path, {".node", ".ele", ".face", ".axi", ".ortho"});
}

}  // namespace detail

/// Reads the files `base`.node and `base`.ele of TetGen, Triangle or Chaste, in text or Chaste's binary form,
/// and the fibres in `base`.ortho or `base`.axi if one exists. The name of any of them may stand for `base`.
/// Of quadratic elements the corners are kept. `unit` is in centimetres, which Chaste prescribes.
inline Mesh read_tetgen(const std::filesystem::path& path, double unit = 1) {
  const std::filesystem::path base = detail::tetgen_base(path);
  Mesh mesh = detail::read_tetgen_geometry(base, unit);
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
