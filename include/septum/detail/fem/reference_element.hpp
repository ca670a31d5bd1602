#pragma once

#include <array>
#include <concepts>
#include <span>
#include <string_view>

#include <septum/fem/element_kind.hpp>

namespace septum::detail {

inline constexpr int max_element_nodes = 8;

/// The corners of the unit cube in a hexahedron's order. The first 2^d are those of the d-cube.
inline constexpr std::array<std::array<int, 3>, max_element_nodes> cube_corners{
    {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}}};

using ElementEdge = std::array<int, 2>;
/// A triangle's fourth node is -1.
using ElementFace = std::array<int, 4>;

/// The edges of a tetrahedron. A line has the first, and a triangle the first three.
inline constexpr std::array<ElementEdge, 6> simplex_edges{{{0, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 3}, {2, 3}}};
inline constexpr std::array<ElementFace, 4> simplex_faces{
    {{0, 1, 2, -1}, {0, 1, 3, -1}, {0, 2, 3, -1}, {1, 2, 3, -1}}};
/// The edges of a hexahedron. A quadrilateral has the first four.
inline constexpr std::array<ElementEdge, 12> cube_edges{
    {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {4, 5}, {5, 6}, {6, 7}, {7, 4}, {0, 4}, {1, 5}, {2, 6}, {3, 7}}};
inline constexpr std::array<ElementFace, 6> cube_faces{
    {{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}};
inline constexpr std::array<ElementEdge, 9> prism_edges{
    {{0, 1}, {1, 2}, {2, 0}, {3, 4}, {4, 5}, {5, 3}, {0, 3}, {1, 4}, {2, 5}}};
inline constexpr std::array<ElementFace, 5> prism_faces{
    {{0, 1, 2, -1}, {3, 4, 5, -1}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}};
inline constexpr std::array<ElementEdge, 8> pyramid_edges{
    {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 4}, {1, 4}, {2, 4}, {3, 4}}};
inline constexpr std::array<ElementFace, 5> pyramid_faces{
    {{0, 1, 2, 3}, {0, 1, 4, -1}, {1, 2, 4, -1}, {2, 3, 4, -1}, {3, 0, 4, -1}}};

struct ElementTopology {
  std::string_view name;
  int dimension = 0;
  int nodes = 0;
  std::span<const ElementEdge> edges;
  /// The two-dimensional faces. A triangle or quadrilateral has one, which is the element itself.
  std::span<const ElementFace> faces;
  /// Unless it is a simplex: the node at each corner of the cube that is mapped onto it.
  std::array<int, max_element_nodes> node_at{0, 1, 2, 3, 4, 5, 6, 7};

  [[nodiscard]] constexpr bool is_simplex() const { return nodes == dimension + 1; }
};

inline constexpr std::array<ElementTopology, 7> topologies{{
    {"line", 1, 2, std::span(simplex_edges).first(1), {}},
    {"triangle", 2, 3, std::span(simplex_edges).first(3), std::span(simplex_faces).first(1)},
    {"quadrilateral", 2, 4, std::span(cube_edges).first(4), std::span(cube_faces).first(1)},
    {"tetrahedron", 3, 4, simplex_edges, simplex_faces},
    {"hexahedron", 3, 8, cube_edges, cube_faces},
    {"prism", 3, 6, prism_edges, prism_faces, {0, 1, 2, 2, 3, 4, 5, 5}},
    {"pyramid", 3, 5, pyramid_edges, pyramid_faces, {0, 1, 2, 3, 4, 4, 4, 4}},
}};

constexpr const ElementTopology& topology(ElementKind kind) {
  return topologies.at(static_cast<std::size_t>(kind));
}

/// Calls visit(corners) for the faces of a solid, or the edges of a surface element.
template <std::invocable<const ElementFace&> Visit>
void for_each_facet(ElementKind kind, const Visit& visit) {
  const ElementTopology& shape = topology(kind);
  if (shape.dimension == 3) {
    for (const ElementFace& face : shape.faces) visit(face);
  } else if (shape.dimension == 2) {
    for (const auto& [a, b] : shape.edges) visit(ElementFace{a, b, -1, -1});
  }
}

/// The kind of a facet with 2, 3 or 4 nodes.
inline ElementKind facet_kind(std::size_t nodes) {
  return std::array{ElementKind::line, ElementKind::triangle, ElementKind::quadrilateral}.at(nodes - 2);
}

/// The basis functions at one quadrature point.
struct BasisSample {
  double weight;
  std::array<double, max_element_nodes> value;
  std::array<Point, max_element_nodes> gradient;
  /// A unit vector that flips with the sign of the Jacobian, and is zero where the element is flat.
  Point orientation;
};

}  // namespace septum::detail
