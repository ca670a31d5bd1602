#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "tables/gerardo_giorda_perego/setting.hpp"

namespace tables::ggp {

struct Circle {
  double x;
  double y;
  double radius;

  /// Negative inside.
  [[nodiscard]] double distance(const septum::Point& p) const {
    return std::hypot(p.x() - x, p.y() - y) - radius;
  }

  /// The way round, from 0 to 1.
  [[nodiscard]] double turn(const septum::Point& p) const {
    return 0.5 + std::atan2(p.y() - y, p.x() - x) / (2 * std::numbers::pi);
  }
};

inline constexpr Circle outer_circle{1, 1, 1};
inline constexpr Circle inner_circle{0.75, 0.8, 0.5};

/// The Delaunay triangles of points near the unit square, by Bowyer and Watson's insertion.
inline std::vector<std::array<septum::GlobalIndex, 3>> delaunay(std::vector<septum::Point> points) {
  using septum::GlobalIndex;
  struct Triangle {
    std::array<GlobalIndex, 3> nodes;
    Circle circle;
  };
  const auto triangle = [&](GlobalIndex a, GlobalIndex b, GlobalIndex c) {
    const septum::Point u = points[b] - points[a];
    const septum::Point v = points[c] - points[a];
    const septum::Point normal = u.cross(v);
    const septum::Point offset =
        (u.squaredNorm() * v - v.squaredNorm() * u).cross(normal) / (2 * normal.squaredNorm());
    return Triangle{{a, b, c}, {points[a].x() + offset.x(), points[a].y() + offset.y(), offset.norm()}};
  };
  const GlobalIndex n = std::ssize(points);
  points.insert(points.end(), {{-20, -10, 0}, {20, -10, 0}, {0, 30, 0}});
  std::vector<Triangle> triangles{triangle(n, n + 1, n + 2)};
  for (GlobalIndex p = 0; p < n; ++p) {
    std::vector<std::array<GlobalIndex, 2>> edges;
    std::erase_if(triangles, [&](const Triangle& t) {
      const double dx = points[p].x() - t.circle.x;
      const double dy = points[p].y() - t.circle.y;
      if (dx * dx + dy * dy >= t.circle.radius * t.circle.radius) return false;
      for (int i = 0; i < 3; ++i) edges.push_back({t.nodes[i], t.nodes[(i + 1) % 3]});
      return true;
    });
    for (const auto& [a, b] : edges) {
      if (std::ranges::count(edges, std::array{b, a}) == 0) triangles.push_back(triangle(a, b, p));
    }
  }
  std::vector<std::array<GlobalIndex, 3>> kept;
  for (const Triangle& t : triangles) {
    if (std::ranges::max(t.nodes) < n) kept.push_back(t.nodes);
  }
  return kept;
}

/// The disc in triangles of side about h, with the fibres at 45 degrees. No other node comes within h / 2 of
/// either circle, so both are made of edges.
inline septum::Mesh disc(double h) {
  std::vector<septum::Point> points;
  std::uint64_t key = 0;
  const double rise = h * std::numbers::sqrt3 / 2;
  for (int row = 0; row * rise < 2; ++row) {
    for (int column = 0; column * h < 2; ++column) {
      // A little noise keeps four points off one circle.
      const double shift = (row % 2) / 2.0 + 0.05 * septum::detail::noise(key++);
      const septum::Point p((column + shift) * h, (row + 0.05 * septum::detail::noise(key++)) * rise, 0);
      if (outer_circle.distance(p) < -0.6 * h && std::abs(inner_circle.distance(p)) > 0.6 * h)
        points.push_back(p);
    }
  }
  for (const Circle& circle : {inner_circle, outer_circle}) {
    const double steps = std::ceil(2 * std::numbers::pi * circle.radius / h);
    for (int step = 0; step < steps; ++step) {
      const double angle = 2 * std::numbers::pi * step / steps;
      points.emplace_back(circle.x + circle.radius * std::cos(angle),
                          circle.y + circle.radius * std::sin(angle), 0);
    }
  }
  septum::Mesh mesh;
  for (const septum::Point& p : points) mesh.add_node(p);
  for (const auto& nodes : delaunay(points))
    mesh.add_element(septum::ElementKind::triangle, nodes, {.fibre = {1, 1, 0}});
  return mesh;
}

inline std::vector<int> split_disc(const septum::Mesh& mesh) {
  return split(mesh, [](const septum::Point& p) { return inner_circle.distance(p) < 0; });
}

}  // namespace tables::ggp
