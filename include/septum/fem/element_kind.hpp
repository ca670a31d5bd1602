#pragma once

#include <cstdint>

#include <septum/core/types.hpp>

namespace septum {

using Point = Eigen::Vector3d;

/// Simplices have linear (P1) basis functions, and the others multilinear (Q1) ones. Nodes are ordered as in
/// VTK: they go round a quadrilateral, and round two opposite faces of a hexahedron, with node k + 4 opposite
/// node k. A prism's two triangles are ordered likewise, and a pyramid's apex follows its base. Those two
/// have the basis of a hexahedron some of whose corners coincide. Either orientation is accepted.
enum class ElementKind : std::uint8_t {
  line,
  triangle,
  quadrilateral,
  tetrahedron,
  hexahedron,
  prism,
  pyramid
};

}  // namespace septum
