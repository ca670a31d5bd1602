#pragma once

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <vector>

#include <septum/fem/mesh.hpp>

namespace support {

using septum::GlobalIndex;

/// A mesh of tetrahedra, scaled to unit length, with its vertices, edges and faces numbered in the order in
/// which the elements meet them. The corners of an element ascend, which orients the edges and faces.
class Tetrahedra {
 public:
  /// The corners of an element's edges, and of the faces opposite its corners.
  static constexpr std::array<std::array<int, 2>, 6> edge_corners{
      {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}};
  static constexpr std::array<std::array<int, 3>, 4> face_corners{
      {{1, 2, 3}, {0, 2, 3}, {0, 1, 3}, {0, 1, 2}}};

  struct Element {
    std::array<GlobalIndex, 4> vertices;
    std::array<GlobalIndex, 6> edges;
    std::array<GlobalIndex, 4> faces;
    /// A column for each corner: where it is, and the gradient of its barycentric coordinate.
    Eigen::Matrix<double, 3, 4> corners;
    Eigen::Matrix<double, 3, 4> gradients;
    double volume;

    [[nodiscard]] septum::Point centre() const { return corners.rowwise().mean(); }
  };

  explicit Tetrahedra(const septum::Mesh& mesh) {
    const Eigen::AlignedBox3d box = mesh.bounds();
    std::vector<GlobalIndex> vertex_of(mesh.node_count(), -1);
    std::map<std::array<GlobalIndex, 2>, GlobalIndex> edge_of;
    std::map<std::array<GlobalIndex, 3>, GlobalIndex> face_of;
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      if (mesh.kind(e) != septum::ElementKind::tetrahedron)
        septum::detail::fail("element ", e, " is no tetrahedron");
      Element& t = elements.emplace_back();
      for (int a = 0; a < 4; ++a) {
        const GlobalIndex node = mesh.nodes(e)[a];
        if (vertex_of[node] < 0) {
          vertex_of[node] = std::ssize(points);
          points.emplace_back((mesh.points()[node] - box.min()) / box.sizes().maxCoeff());
        }
        t.vertices[a] = vertex_of[node];
      }
      std::ranges::sort(t.vertices);
      for (int k = 0; k < 6; ++k) {
        const std::array ends{t.vertices[edge_corners[k][0]], t.vertices[edge_corners[k][1]]};
        t.edges[k] = edge_of.try_emplace(ends, std::ssize(edges)).first->second;
        if (t.edges[k] == std::ssize(edges)) edges.push_back(ends);
      }
      for (int k = 0; k < 4; ++k) {
        const auto [a, b, c] = face_corners[k];
        t.faces[k] = face_of.try_emplace({t.vertices[a], t.vertices[b], t.vertices[c]}, faces).first->second;
        faces = std::ssize(face_of);
        t.corners.col(k) = points[t.vertices[k]];
      }
      const Eigen::Matrix3d sides = t.corners.rightCols<3>().colwise() - t.corners.col(0);
      t.volume = std::abs(sides.determinant()) / 6;
      t.gradients.rightCols<3>() = sides.inverse().transpose();
      t.gradients.col(0) = -t.gradients.rightCols<3>().rowwise().sum();
    }
  }

  std::vector<Element> elements;
  std::vector<septum::Point> points;
  /// The two ends of each.
  std::vector<std::array<GlobalIndex, 2>> edges;
  GlobalIndex faces = 0;
};

}  // namespace support
