#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/fem/thresholds.hpp>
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

  /// The same cycle of nodes, starting at the lowest and going toward its lower neighbour.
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

/// A square z-buffered parallel projection of a nodal field on a surface, before it is coloured.
class SurfaceView {
 public:
  /// What one pixel sees.
  struct Fragment {
    /// Toward the eye, in pixels.
    double height = -std::numeric_limits<double>::infinity();
    double value = 0;
    /// The change of the value per pixel, where it is steepest.
    double slope = 0;
    /// Right, down and toward the eye.
    Point normal = Point::UnitZ();

    [[nodiscard]] bool is_empty() const { return !is_finite(height); }
  };

  /// Looks from the direction `eye`, which must not be the z axis, with z up. The mesh fills the square.
  SurfaceView(const Mesh& mesh, const Surface& surface, std::span<const double> values, const Point& eye,
              int side)
      : side_(side), fragments_(static_cast<std::size_t>(side) * side) {
    Eigen::Matrix3d rotation;
    const Point right = Point::UnitZ().cross(eye).normalized();
    rotation << right.transpose(), right.cross(eye).normalized().transpose(), eye.normalized().transpose();
    Eigen::AlignedBox3d box;
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      for (const GlobalIndex node : mesh.nodes(e)) box.extend(rotation * mesh.points()[node]);
    }
    const double scale = 0.92 * side / std::max(box.sizes().head<2>().maxCoeff(), 0.01 * box.sizes().z());
    const auto corner = [&](GlobalIndex node, const Point& normal) {
      const Point place = scale * (rotation * mesh.points()[node] - box.center()) + Point(side, side, 0) / 2;
      return Corner{place, normal, values[node]};
    };
    for (const auto& triangle : surface.triangles) {
      const auto at = [&](int a) { return corner(triangle.nodes[a], rotation * triangle.normals[a]); };
      fill({at(0), at(1), at(2)});
    }
    for (const auto& line : surface.lines)
      ribbon(corner(line[0], Point::UnitZ()), corner(line[1], Point::UnitZ()));
  }

  /// Nothing is seen outside the square.
  [[nodiscard]] Fragment at(int x, int y) const {
    return std::min(x, y) < 0 || std::max(x, y) >= side_ ? Fragment{} : fragments_[index(x, y)];
  }

 private:
  struct Corner {
    Point place;
    Point normal;
    double value;
  };

  [[nodiscard]] std::size_t index(int x, int y) const { return static_cast<std::size_t>(y) * side_ + x; }

  /// A line is drawn as a strip that faces the eye.
  void ribbon(const Corner& a, const Corner& b) {
    const Point half_width = 0.006 * side_ * Point::UnitZ().cross(b.place - a.place).normalized();
    const auto beside = [&](const Corner& end, double way) {
      return Corner{end.place + way * half_width, end.normal, end.value};
    };
    fill({beside(a, -1), beside(a, 1), beside(b, 1)});
    fill({beside(a, -1), beside(b, 1), beside(b, -1)});
  }

  void fill(const std::array<Corner, 3>& corners) {
    const auto& [a, b, c] = corners;
    const Point area = (b.place - a.place).cross(c.place - a.place);
    if (std::abs(area.z()) < drawing_tolerance) return;
    // The gradients on the screen of the barycentric coordinates of b and c.
    const Point to_b = (c.place - a.place).cross(Point::UnitZ()) / area.z();
    const Point to_c = Point::UnitZ().cross(b.place - a.place) / area.z();
    const double slope = ((b.value - a.value) * to_b + (c.value - a.value) * to_c).norm();
    const double facing = area.dot(a.normal) * area.z() < 0 ? -1 : 1;

    const Point low = a.place.cwiseMin(b.place).cwiseMin(c.place).cwiseMax(0.0);
    const Point high = a.place.cwiseMax(b.place).cwiseMax(c.place).cwiseMin(side_ - 1.0);
    for (int y = static_cast<int>(low.y()); y <= high.y(); ++y) {
      for (int x = static_cast<int>(low.x()); x <= high.x(); ++x) {
        const Point offset = Point(x, y, 0) - a.place;
        const double wb = offset.dot(to_b);
        const double wc = offset.dot(to_c);
        const double wa = 1 - wb - wc;
        const double height = wa * a.place.z() + wb * b.place.z() + wc * c.place.z();
        Fragment& fragment = fragments_[index(x, y)];
        if (std::min({wa, wb, wc}) < -drawing_tolerance || height < fragment.height) continue;
        fragment = {height, wa * a.value + wb * b.value + wc * c.value, slope,
                    facing * (wa * a.normal + wb * b.normal + wc * c.normal).normalized()};
      }
    }
  }

  int side_;
  std::vector<Fragment> fragments_;
};

}  // namespace septum::detail
