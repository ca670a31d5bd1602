#pragma once

#include <algorithm>
#include <array>
#include <numbers>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <septum/detail/fem/vtk_legacy.hpp>
#include <septum/detail/fem/vtk_xml.hpp>
#include <septum/fem/vtk_reader.hpp>

namespace septum {
namespace detail {

inline VtkData read_vtk_data(const std::filesystem::path& path) {
  const std::string bytes = read_bytes(path);
  const std::string head = lower_case(std::string_view(bytes).substr(0, format_probe_bytes));
  if (head.substr(0, head.find('\n')).find("# vtk") != std::string::npos) return LegacyVtk::read(bytes);
  if (head.find("<vtkfile") == std::string::npos)
    fail("is no VTK file: it starts neither with '# vtk' nor with <VTKFile>");
#if SEPTUM_HAS_PUGIXML
  return XmlVtk::read(bytes, path);
#else
  fail("is XML, and this build of septum lacks pugixml; ", conversion_advice(path));
#endif
}

/// Turns cells into elements. Vertices are left out, and so are cells that only mark a boundary: surfaces
/// beside solids, and lines along an element's edge.
class VtkElements {
 public:
  explicit VtkElements(const VtkData& data) : points_(std::ssize(data.points) / 3) {
    for (const VtkCells& list : data.cells) {
      if (list.types.size() != list.ends.size())
        fail("there are ", list.ends.size(), " cells and ", list.types.size(), " types");
      GlobalIndex start = 0;
      for (std::size_t k = 0; k < list.ends.size(); ++k) {
        const GlobalIndex end = vtk_index(list.ends[k], std::ssize(list.connectivity), "an offset");
        if (end < start) fail("the offsets of the cells decrease");
        in_cell(cells_,
                [&] { add_cell(list.types[k], std::span(list.connectivity).subspan(start, end - start)); });
        start = end;
        ++cells_;
      }
    }
    if (elements_.empty())
      fail("has no lines, surfaces or solids; if it holds another mesh's fibres, give it as those");
  }

  [[nodiscard]] GlobalIndex cells() const { return cells_; }

  /// Returns the cell of each element.
  std::vector<GlobalIndex> add_to(Mesh& mesh, const MeshNotes& notes) const {
    const auto dimension = [](const Element& e) { return topology(e.kind).dimension; };
    const int highest = dimension(std::ranges::max(elements_, {}, dimension));
    const auto free_lines = lines_off_edges(highest);
    std::vector<GlobalIndex> cell_of;
    for (const Element& e : elements_) {
      if (dimension(e) < highest &&
          (dimension(e) == 2 || !free_lines.contains(std::minmax(e.nodes[0], e.nodes[1]))))
        continue;
      in_cell(e.cell, [&] { mesh.add_element(e.kind, std::span(e.nodes).first(topology(e.kind).nodes)); });
      cell_of.push_back(e.cell);
    }
    if (notes && cell_of.size() < elements_.size())
      notes(message(elements_.size() - cell_of.size(),
                    " surfaces or lines are left out, since they only mark boundaries"));
    return cell_of;
  }

 private:
  struct Element {
    ElementKind kind;
    GlobalIndex cell;
    std::array<GlobalIndex, max_element_nodes> nodes = {};
  };
  using Ends = std::pair<GlobalIndex, GlobalIndex>;

  // VTK's numbers for the types that are not one element with its corners first.
  enum Type { vertex = 1, poly_vertex = 2, poly_line = 4, strip = 6, polygon = 7, pixel = 8, voxel = 11 };

  static void in_cell(GlobalIndex cell, FunctionRef<> work) {
    try {
      work();
    } catch (const InvalidInput& error) {
      fail("cell ", cell, " (from 0): ", error.what());
    }
  }

  /// The first type of each kind is the linear one, and the others are of higher order.
  static ElementKind kind_of(GlobalIndex type, std::size_t nodes) {
    static constexpr std::array<std::array<int, 5>, topologies.size()> types{{{3, 21, 35, 68},
                                                                              {5, 22, 34, 69},
                                                                              {9, 23, 28, 70, pixel},
                                                                              {10, 24, 71},
                                                                              {12, 25, 29, 72, voxel},
                                                                              {13, 26, 32, 73},
                                                                              {14, 27, 37}}};
    for (std::size_t k = 0; k < types.size(); ++k) {
      if (std::ranges::count(types.at(k), type) == 0) continue;
      const auto corners = static_cast<std::size_t>(topologies.at(k).nodes);
      if (nodes < corners || (nodes > corners && type == types.at(k)[0]))
        fail("a ", topologies.at(k).name, " cannot have ", nodes, " nodes");
      return static_cast<ElementKind>(k);
    }
    fail("VTK's cell type ", type, " is not supported; in ParaView, Tetrahedralize replaces it");
  }

  void add_cell(double given_type, std::span<const double> nodes) {
    using enum ElementKind;
    const GlobalIndex type = vtk_index(given_type, std::numeric_limits<std::uint8_t>::max(), "its type");
    const auto add = [&](ElementKind kind, std::array<std::size_t, max_element_nodes> corners) {
      Element& element = elements_.emplace_back(Element{kind, cells_});
      for (int a = 0; a < topology(kind).nodes; ++a)
        element.nodes.at(a) = vtk_index(nodes[corners.at(a)], points_ - 1, "a node");
    };
    if (type <= poly_vertex) return;
    if (type == poly_line) {
      for (std::size_t a = 1; a < nodes.size(); ++a) add(line, {a - 1, a});
    } else if (type == strip) {
      for (std::size_t a = 2; a < nodes.size(); ++a) add(triangle, {a - 2, a - 1, a});
    } else if (type == polygon) {
      if (nodes.size() != 3 && nodes.size() != 4)
        fail("it is a polygon of ", nodes.size(), " nodes; in ParaView, Triangulate replaces it");
      add(nodes.size() == 3 ? triangle : quadrilateral, {0, 1, 2, 3});
    } else if (type == pixel || type == voxel) {
      add(kind_of(type, nodes.size()), {0, 1, 3, 2, 4, 5, 7, 6});
    } else {
      add(kind_of(type, nodes.size()), {0, 1, 2, 3, 4, 5, 6, 7});
    }
  }

  [[nodiscard]] std::set<Ends> lines_off_edges(int highest) const {
    std::set<Ends> lines;
    for (const Element& e : elements_) {
      if (e.kind == ElementKind::line) lines.insert(std::minmax(e.nodes[0], e.nodes[1]));
    }
    for (const Element& e : elements_) {
      if (lines.empty() || topology(e.kind).dimension < highest) continue;
      for (const auto [a, b] : topology(e.kind).edges) lines.erase(std::minmax(e.nodes.at(a), e.nodes.at(b)));
    }
    return lines;
  }

  GlobalIndex points_;
  GlobalIndex cells_ = 0;
  std::vector<Element> elements_;
};

SEPTUM_INLINE Mesh read_vtk_mesh(const std::filesystem::path& path, double unit, const MeshArrays& names,
                                 bool with_fibres, const MeshNotes& notes) {
  Mesh mesh(unit);
  in_file(path, [&] {
    const VtkData data = read_vtk_data(path);
    for (std::size_t k = 0; k < data.points.size(); k += 3) mesh.add_node(Point(&data.points[k]));
    const VtkElements elements(data);
    const std::vector<GlobalIndex> cell_of = elements.add_to(mesh, notes);
    const MaterialArrays arrays(data.arrays, elements.cells(), cell_of, notes);
    arrays.set_tags(names.tags, mesh);
    if (with_fibres) arrays.set_directions(names, mesh);
  });
  return mesh;
}

/// The point of a fibre file at each node of a mesh. The file may have them in another order and unit.
inline std::vector<GlobalIndex> points_at_nodes(const std::vector<double>& coordinates, const Mesh& mesh) {
  const Eigen::Map<const Eigen::Matrix3Xd> given(coordinates.data(), 3, std::ssize(coordinates) / 3);
  if (given.cols() != mesh.node_count())
    fail("has ", given.cols(), " points, and the mesh ", mesh.node_count(), " nodes");
  if (!all_finite(coordinates)) fail("a coordinate is not finite");
  const double size = std::ranges::max(mesh.points(), {}, [](const Point& p) { return p.norm(); }).norm();
  const Eigen::Matrix3Xd points = size / given.colwise().norm().maxCoeff() * given;
  if (!all_finite(points)) fail("its points are not the mesh's nodes");
  const double tolerance = same_point_tolerance * size;
  // Along an oblique axis, few points of a grid have the same place.
  const Point axis = Point(1, std::numbers::sqrt2, std::numbers::pi).normalized();
  const auto place = [&](GlobalIndex k) { return axis.dot(points.col(k)); };
  std::vector<GlobalIndex> order = sequence<GlobalIndex>(local_size(points.cols()));
  std::ranges::sort(order, {}, place);
  std::vector<GlobalIndex> point_of(order.size());
  for (GlobalIndex node = 0; node < mesh.node_count(); ++node) {
    const Point& x = mesh.points()[node];
    const auto distance = [&](GlobalIndex k) { return (points.col(k) - x).norm(); };
    point_of[node] = node;
    if (distance(node) <= tolerance) continue;
    const auto first = std::ranges::lower_bound(order, axis.dot(x) - tolerance, {}, place);
    const auto last = std::ranges::upper_bound(order, axis.dot(x) + tolerance, {}, place);
    if (first < last) point_of[node] = *std::ranges::min_element(first, last, {}, distance);
    if (distance(point_of[node]) > tolerance)
      fail("has no point at node ", node, " of the mesh, and so belongs to another");
  }
  return point_of;
}

SEPTUM_INLINE void read_vtk_fibres(const std::filesystem::path& path, const MeshArrays& names,
                                   const MeshNotes& notes, Mesh& mesh) {
  in_file(path, [&] {
    VtkData data = read_vtk_data(path);
    const std::vector<GlobalIndex> point_of = points_at_nodes(data.points, mesh);
    for (DataArray& array : data.arrays) {
      if (!array.is_nodal || array.tuples() != mesh.node_count()) continue;
      const std::vector<double> given = array.values;
      for (GlobalIndex node = 0; node < mesh.node_count(); ++node)
        std::copy_n(&given[point_of[node] * array.components], array.components,
                    &array.values[node * array.components]);
    }
    const auto cell_of = sequence<GlobalIndex>(local_size(mesh.element_count()));
    const MaterialArrays arrays(data.arrays, mesh.element_count(), cell_of, notes);
    if (!arrays.set_directions(names, mesh))
      fail("has no array with a usual name for fibres, so name one; ", arrays.listing());
  });
}

}  // namespace detail

SEPTUM_INLINE Mesh read_vtk(const std::filesystem::path& path, double unit, const MeshArrays& arrays,
                            const MeshNotes& notes) {
  return detail::read_vtk_mesh(path, unit, arrays, true, notes);
}

}  // namespace septum
