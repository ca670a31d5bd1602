#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/types.hpp>

// The elements of a side in its own plane, and integrals over the intersection of two of them.
namespace septum::detail {

inline double cross(const Eigen::Vector2d& a, const Eigen::Vector2d& b) { return a[0] * b[1] - a[1] * b[0]; }

/// A segment on the first axis, a triangle or a convex quadrilateral, with its P1 or Q1 functions.
struct FlatElement {
  int size = 0;
  std::array<Eigen::Vector2d, 4> corners;

  [[nodiscard]] Eigen::Vector2d edge(int a) const { return corners[(a + 1) % size] - corners[a]; }

  /// The parallelogram on the two edges at corner a, negative if the corners run clockwise.
  [[nodiscard]] double turn(int a) const { return cross(edge((a + size - 1) % size), edge(a)); }

  [[nodiscard]] double longest_edge() const {
    double longest = 0;
    for (int a = 0; a < size; ++a) longest = std::max(longest, edge(a).norm());
    return longest;
  }

  /// The integral of the function of corner a.
  [[nodiscard]] double weight(int a) const {
    if (size == 2) return longest_edge() / 2;
    if (size == 3) return std::abs(turn(0)) / 6;
    return std::abs(4 * turn(a) + 2 * turn((a + 1) % 4) + turn((a + 2) % 4) + 2 * turn((a + 3) % 4)) / 36;
  }

  [[nodiscard]] double measure() const {
    double sum = 0;
    for (int a = 0; a < size; ++a) sum += weight(a);
    return sum;
  }

  /// Whether the functions are polynomials in the plane, which on a quadrilateral takes a parallelogram.
  [[nodiscard]] bool is_affine() const { return size < 4 || twist().norm() <= 1e-13 * longest_edge(); }

  /// The functions at x, followed by zeros.
  [[nodiscard]] Eigen::Vector4d values(const Eigen::Vector2d& x) const {
    const Eigen::Vector2d offset = x - corners[0];
    const Eigen::Vector2d along = edge(0);
    if (size == 2) return {1 - offset[0] / along[0], offset[0] / along[0], 0, 0};
    const Eigen::Vector2d across = corners[size - 1] - corners[0];
    if (size == 3) {
      const double s = cross(offset, across) / cross(along, across);
      const double t = cross(along, offset) / cross(along, across);
      return {1 - s - t, s, t, 0};
    }
    // Newton's method on offset = s along + t across + s t twist.
    const Eigen::Vector2d mixed = twist();
    double s = 0.5;
    double t = 0.5;
    for (int step = 0; step < 50; ++step) {
      const Eigen::Vector2d by_s = along + t * mixed;
      const Eigen::Vector2d by_t = across + s * mixed;
      const Eigen::Vector2d residual = offset - s * by_s - t * across;
      const double ds = cross(residual, by_t) / cross(by_s, by_t);
      const double dt = cross(by_s, residual) / cross(by_s, by_t);
      s += ds;
      t += dt;
      if (std::abs(ds) + std::abs(dt) < 1e-9) break;
    }
    return {(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t};
  }

  /// The least and the greatest coordinate on an axis.
  [[nodiscard]] std::array<double, 2> range(int axis) const {
    std::array bounds{corners[0][axis], corners[0][axis]};
    for (int a = 1; a < size; ++a)
      bounds = {std::min(bounds[0], corners[a][axis]), std::max(bounds[1], corners[a][axis])};
    return bounds;
  }

 private:
  [[nodiscard]] Eigen::Vector2d twist() const { return -edge(0) - edge(2); }
};

struct GaussPoint {
  double place;
  double weight;
};

inline constexpr int most_gauss_points = 39;

/// Gauss-Legendre on [0, 1]: the roots of the Legendre polynomial, by Newton's method.
inline std::span<const GaussPoint> gauss_rule(int points) {
  static const auto rules = [] {
    std::array<std::vector<GaussPoint>, most_gauss_points + 1> all;
    for (int n = 1; n <= most_gauss_points; ++n) {
      for (int k = 0; k < n; ++k) {
        double x = std::cos(std::numbers::pi * (k + 0.75) / (n + 0.5));
        double slope = 0;
        for (int step = 0; step < 8; ++step) {
          std::array p{1.0, x};
          for (int j = 2; j <= n; ++j) p = {p[1], ((2 * j - 1) * x * p[1] - (j - 1) * p[0]) / j};
          slope = n * (x * p[1] - p[0]) / (x * x - 1);
          x -= p[1] / slope;
        }
        all[n].push_back({(1 - x) / 2, 1 / ((1 - x * x) * slope * slope)});
      }
    }
    return all;
  }();
  return rules[points];
}

/// The integrals of products of a slave element's functions with its own and with a master element's, over
/// what the two have in common.
class Overlap {
 public:
  Eigen::Matrix4d with_slave = Eigen::Matrix4d::Zero();
  Eigen::Matrix4d with_master = Eigen::Matrix4d::Zero();

  /// Three points each way are exact for polynomials. Other functions get more, until nothing changes.
  static Overlap of(const FlatElement& slave, const FlatElement& master) {
    if (slave.size == 2) return on_segments(slave, master);
    const std::vector<Eigen::Vector2d> polygon = intersection(slave, master);
    Overlap result = on_polygon(polygon, slave, master, 3);
    if (slave.is_affine() && master.is_affine()) return result;
    const double enough = 1e-13 * std::min(slave.measure(), master.measure());
    for (int points = 6; points <= most_gauss_points; points += 3) {
      const Overlap before = std::exchange(result, on_polygon(polygon, slave, master, points));
      const double change =
          (result.with_slave - before.with_slave).norm() + (result.with_master - before.with_master).norm();
      if (change <= enough) break;
    }
    return result;
  }

  [[nodiscard]] double measure() const { return with_slave.sum(); }

 private:
  void add(const FlatElement& slave, const FlatElement& master, const Eigen::Vector2d& x, double weight) {
    const Eigen::Vector4d phi = slave.values(x);
    with_slave.noalias() += weight * phi * phi.transpose();
    with_master.noalias() += weight * phi * master.values(x).transpose();
  }

  static Overlap on_segments(const FlatElement& slave, const FlatElement& master) {
    const double first = std::max(slave.range(0)[0], master.range(0)[0]);
    const double length = std::max(0.0, std::min(slave.range(0)[1], master.range(0)[1]) - first);
    Overlap result;
    for (const auto& [s, weight] : gauss_rule(2))
      result.add(slave, master, {first + s * length, 0}, weight * length);
    return result;
  }

  /// Sutherland-Hodgman: the master, cut by the line of each edge of the slave. Slivers do no harm.
  static std::vector<Eigen::Vector2d> intersection(const FlatElement& slave, const FlatElement& master) {
    std::vector<Eigen::Vector2d> polygon(master.corners.begin(), master.corners.begin() + master.size);
    std::vector<Eigen::Vector2d> kept;
    const double orientation = slave.turn(0) > 0 ? 1 : -1;
    for (int a = 0; a < slave.size; ++a) {
      const auto depth = [&](const auto& x) {
        return orientation * cross(slave.edge(a), x - slave.corners[a]);
      };
      kept.clear();
      for (int i = 0; i < count(polygon); ++i) {
        const Eigen::Vector2d& from = polygon[i];
        const Eigen::Vector2d& to = polygon[(i + 1) % count(polygon)];
        const double here = depth(from);
        const double there = depth(to);
        if (here >= 0) kept.push_back(from);
        if (here * there < 0) kept.emplace_back(from + here / (here - there) * (to - from));
      }
      polygon.swap(kept);
    }
    return polygon;
  }

  /// A fan of triangles, each a square with one edge collapsed.
  static Overlap on_polygon(const std::vector<Eigen::Vector2d>& polygon, const FlatElement& slave,
                            const FlatElement& master, int points) {
    Overlap result;
    for (int i = 2; i < count(polygon); ++i) {
      const Eigen::Vector2d out = polygon[i - 1] - polygon[0];
      const Eigen::Vector2d round = polygon[i] - polygon[i - 1];
      const double area = std::abs(cross(out, round));
      for (const auto& [s, outer] : gauss_rule(points)) {
        for (const auto& [t, inner] : gauss_rule(points))
          result.add(slave, master, polygon[0] + s * (out + t * round), area * s * outer * inner);
      }
    }
    return result;
  }
};

}  // namespace septum::detail
