#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/mortar/thresholds.hpp>

// The elements of a side in its own plane, and integrals over the intersection of two of them.
namespace septum::detail {

// Plain types, since Eigen's small vectors would cost a second in every file that includes septum.
using PlanePoint = std::complex<double>;
/// A number for each corner of an element, followed by zeros; and one for each pair of corners.
using CornerValues = std::array<double, 4>;
using CornerMatrix = std::array<CornerValues, 4>;

inline double cross(const PlanePoint& a, const PlanePoint& b) {
  return a.real() * b.imag() - a.imag() * b.real();
}

/// A segment on the first axis, a triangle or a convex quadrilateral, with its P1 or Q1 functions.
struct FlatElement {
  int size = 0;
  std::array<PlanePoint, 4> corners;

  [[nodiscard]] PlanePoint edge(int a) const { return corners[(a + 1) % size] - corners[a]; }

  /// The area of the parallelogram on the two edges at corner a, which is negative if the corners run
  /// clockwise.
  [[nodiscard]] double corner_area(int a) const { return cross(edge((a + size - 1) % size), edge(a)); }

  [[nodiscard]] double longest_edge() const {
    double longest = 0;
    for (int a = 0; a < size; ++a) longest = std::max(longest, std::abs(edge(a)));
    return longest;
  }

  /// The integral of the function of corner a.
  [[nodiscard]] double weight(int a) const {
    if (size == 2) return longest_edge() / 2;
    if (size == 3) return std::abs(corner_area(0)) / 6;
    return std::abs(4 * corner_area(a) + 2 * corner_area((a + 1) % 4) + corner_area((a + 2) % 4) +
                    2 * corner_area((a + 3) % 4)) /
           36;
  }

  [[nodiscard]] double measure() const {
    double sum = 0;
    for (int a = 0; a < size; ++a) sum += weight(a);
    return sum;
  }

  /// Whether the functions are polynomials in the plane, which on a quadrilateral takes a parallelogram.
  [[nodiscard]] bool is_affine() const {
    return size < 4 || std::abs(twist()) <= geometric_rounding * longest_edge();
  }

  /// The functions at x.
  [[nodiscard]] CornerValues values(const PlanePoint& x) const {
    const PlanePoint offset = x - corners[0];
    const PlanePoint along = edge(0);
    if (size == 2) return {1 - offset.real() / along.real(), offset.real() / along.real(), 0, 0};
    const PlanePoint across = corners[size - 1] - corners[0];
    if (size == 3) {
      const double s = cross(offset, across) / cross(along, across);
      const double t = cross(along, offset) / cross(along, across);
      return {1 - s - t, s, t, 0};
    }
    // Newton's method on offset = s along + t across + s t twist.
    const PlanePoint mixed = twist();
    double s = 0.5;
    double t = 0.5;
    for (int step = 0; step < max_bilinear_newton_steps; ++step) {
      const PlanePoint by_s = along + t * mixed;
      const PlanePoint by_t = across + s * mixed;
      const PlanePoint residual = offset - s * by_s - t * across;
      const double ds = cross(residual, by_t) / cross(by_s, by_t);
      const double dt = cross(by_s, residual) / cross(by_s, by_t);
      s += ds;
      t += dt;
      if (std::abs(ds) + std::abs(dt) < bilinear_newton_tolerance) break;
    }
    return {(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t};
  }

  /// The least and the greatest coordinate on an axis.
  [[nodiscard]] std::array<double, 2> range(int axis) const {
    const auto place = [&](int a) { return axis == 0 ? corners[a].real() : corners[a].imag(); };
    std::array bounds{place(0), place(0)};
    for (int a = 1; a < size; ++a) bounds = {std::min(bounds[0], place(a)), std::max(bounds[1], place(a))};
    return bounds;
  }

 private:
  [[nodiscard]] PlanePoint twist() const { return -edge(0) - edge(2); }
};

struct GaussPoint {
  double place;
  double weight;
};

/// Gauss-Legendre on [0, 1]: the roots of the Legendre polynomial, by Newton's method.
inline auto all_gauss_rules() {
  std::array<std::vector<GaussPoint>, max_gauss_points + 1> all;
  for (int n = 1; n <= max_gauss_points; ++n) {
    for (int k = 0; k < n; ++k) {
      double x = std::cos(std::numbers::pi * (k + 0.75) / (n + 0.5));
      double slope = 0;
      for (int step = 0; step < legendre_newton_steps; ++step) {
        std::array p{1.0, x};
        for (int j = 2; j <= n; ++j) p = {p[1], ((2 * j - 1) * x * p[1] - (j - 1) * p[0]) / j};
        slope = n * (x * p[1] - p[0]) / (x * x - 1);
        x -= p[1] / slope;
      }
      all[n].push_back({(1 - x) / 2, 1 / ((1 - x * x) * slope * slope)});
    }
  }
  return all;
}

inline std::span<const GaussPoint> gauss_rule(int points) {
  // Not from a lambda, which g++ would spend seconds trying to evaluate as a constant.
  static const auto rules = all_gauss_rules();
  return rules[points];
}

/// The integrals of products of a slave element's functions with its own and with a master element's, over
/// what the two have in common.
class Overlap {
 public:
  CornerMatrix with_slave{};
  CornerMatrix with_master{};

  /// Where the functions are not polynomials, the Gauss rule grows until the result stops changing.
  static Overlap of(const FlatElement& slave, const FlatElement& master) {
    if (slave.size == 2) return on_segments(slave, master);
    const std::vector<PlanePoint> polygon = intersection(slave, master);
    Overlap result = on_polygon(polygon, slave, master, exact_gauss_points);
    if (slave.is_affine() && master.is_affine()) return result;
    const double enough = geometric_rounding * std::min(slave.measure(), master.measure());
    for (int points = 2 * exact_gauss_points; points <= max_gauss_points; points += exact_gauss_points) {
      const Overlap before = std::exchange(result, on_polygon(polygon, slave, master, points));
      if (gap(result.with_slave, before.with_slave) + gap(result.with_master, before.with_master) <= enough)
        break;
    }
    return result;
  }

  [[nodiscard]] double measure() const {
    double sum = 0;
    for (const CornerValues& row : with_slave) sum += row[0] + row[1] + row[2] + row[3];
    return sum;
  }

 private:
  void add(const FlatElement& slave, const FlatElement& master, const PlanePoint& x, double weight) {
    const CornerValues phi = slave.values(x);
    const CornerValues other = master.values(x);
    for (int a = 0; a < 4; ++a) {
      for (int b = 0; b < 4; ++b) {
        with_slave[a][b] += weight * phi[a] * phi[b];
        with_master[a][b] += weight * phi[a] * other[b];
      }
    }
  }

  static double gap(const CornerMatrix& p, const CornerMatrix& q) {
    double squares = 0;
    for (int e = 0; e < 16; ++e) squares += abs2(p[e / 4][e % 4] - q[e / 4][e % 4]);
    return std::sqrt(squares);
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
  static std::vector<PlanePoint> intersection(const FlatElement& slave, const FlatElement& master) {
    std::vector<PlanePoint> polygon(master.corners.begin(), master.corners.begin() + master.size);
    std::vector<PlanePoint> kept;
    const double orientation = slave.corner_area(0) > 0 ? 1 : -1;
    for (int a = 0; a < slave.size; ++a) {
      const auto depth = [&](const auto& x) {
        return orientation * cross(slave.edge(a), x - slave.corners[a]);
      };
      kept.clear();
      for (int i = 0; i < count(polygon); ++i) {
        const PlanePoint& from = polygon[i];
        const PlanePoint& to = polygon[(i + 1) % count(polygon)];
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
  static Overlap on_polygon(const std::vector<PlanePoint>& polygon, const FlatElement& slave,
                            const FlatElement& master, int points) {
    Overlap result;
    for (int i = 2; i < count(polygon); ++i) {
      const PlanePoint out = polygon[i - 1] - polygon[0];
      const PlanePoint round = polygon[i] - polygon[i - 1];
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
