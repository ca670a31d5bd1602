#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <septum/fem/mesh.hpp>

namespace septum::detail {

/// What can be seen of a mesh: its lines, its surface elements, and the faces that only one solid has.
struct Surface {
  struct Triangle {
    std::array<GlobalIndex, 3> nodes{};
    /// Smooth across gentle bends, sharp across creases. All three point to the same side.
    std::array<Point, 3> normals{Point::Zero(), Point::Zero(), Point::Zero()};
  };

  std::vector<Triangle> triangles;
  std::vector<std::array<GlobalIndex, 2>> lines;

  explicit Surface(const Mesh& mesh) {
    std::vector<Facet> inner;
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      const ElementTopology& shape = topology(mesh.kind(e));
      const auto nodes = mesh.nodes(e);
      if (shape.dimension == 1) lines.push_back({nodes[0], nodes[1]});
      for (const ElementFace& face : shape.faces) {
        Facet facet{};
        std::ranges::transform(face, facet.begin(), [&](int a) { return a < 0 ? -1 : nodes[a]; });
        if (shape.dimension == 2) add(facet);
        if (shape.dimension == 3) inner.push_back(canonical(facet));
      }
    }
    std::ranges::sort(inner);
    for (std::size_t k = 0; k < inner.size(); ++k) {
      const bool shared =
          (k > 0 && inner[k] == inner[k - 1]) || (k + 1 < inner.size() && inner[k] == inner[k + 1]);
      if (!shared) add(inner[k]);
    }
    smooth_normals(mesh);
  }

 private:
  using Facet = std::array<GlobalIndex, 4>;

  /// The same round of nodes, from the lowest toward its lower neighbour.
  static Facet canonical(Facet facet) {
    const auto round = std::span(facet).first(facet[3] < 0 ? 3 : 4);
    std::ranges::rotate(round, std::ranges::min_element(round));
    if (round[1] > round.back()) std::swap(round[1], round.back());
    return facet;
  }

  void add(const Facet& facet) {
    triangles.push_back({.nodes = {facet[0], facet[1], facet[2]}});
    if (facet[3] >= 0) triangles.push_back({.nodes = {facet[0], facet[2], facet[3]}});
  }

  void smooth_normals(const Mesh& mesh) {
    constexpr double crease_cosine = 0.75;
    const auto points = mesh.points();
    std::vector<Point> flat;
    std::vector<std::vector<std::size_t>> around(points.size());
    for (const Triangle& triangle : triangles) {
      const auto [a, b, c] = triangle.nodes;
      for (const GlobalIndex node : triangle.nodes) around[node].push_back(flat.size());
      flat.push_back((points[b] - points[a]).cross(points[c] - points[a]).normalized());
    }
    for (std::size_t t = 0; t < triangles.size(); ++t) {
      for (int a = 0; a < 3; ++a) {
        Point& normal = triangles[t].normals[a];
        for (const std::size_t other : around[triangles[t].nodes[a]]) {
          const double cosine = flat[t].dot(flat[other]);
          if (std::abs(cosine) > crease_cosine) normal += cosine * flat[other];
        }
        normal.normalize();
      }
    }
  }
};

}  // namespace septum::detail
