#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>
#include <limits>
#include <numbers>
#include <numeric>

#include <septum/detail/fem/mesh_queries.hpp>
#include <septum/fem/generators.hpp>
#include <septum/fem/mesh_part.hpp>

namespace septum {
namespace detail {

inline double radians(double degrees) { return degrees * std::numbers::pi / 180; }

/// The corners of the unit cube that make up each element of one cell. Simplices are Kuhn's, positively
/// oriented: they share the cell's diagonal, and so match from cell to cell.
inline std::vector<std::vector<int>> cell_elements(ElementKind kind) {
  if (kind == ElementKind::line) return {{0, 1}};
  if (kind == ElementKind::triangle) return {{0, 1, 2}, {0, 2, 3}};
  if (kind == ElementKind::quadrilateral) return {{0, 1, 2, 3}};
  if (kind == ElementKind::hexahedron) return {{0, 1, 2, 3, 4, 5, 6, 7}};
  if (kind == ElementKind::prism) return {{0, 1, 2, 4, 5, 6}, {0, 2, 3, 4, 6, 7}};
  if (kind == ElementKind::pyramid) fail("no mesh of pyramids is generated; choose another kind");
  return {{0, 1, 2, 6}, {0, 2, 3, 6}, {0, 3, 7, 6}, {0, 7, 4, 6}, {0, 4, 5, 6}, {0, 5, 1, 6}};
}

/// Some consecutive elements of a generated mesh, with their nodes.
struct LatticePart {
  MeshPart part;
  GlobalIndex first_element = 0;
};

/// A grid on the unit cube, mapped to space. The third parameter crosses the layers, and counts fastest.
struct Lattice {
  ElementKind kind = ElementKind::hexahedron;
  std::array<int, 3> cells{};
  FibreRotation fibres;
  double unit = 1;
  /// Whether the first parameter wraps round.
  bool closed = false;
  /// From the centre of a cell to its tag, and to how deep in the wall it lies. Only the tag 0 has fibres.
  std::function<std::pair<int, double>(const Point&)> zone = [](const Point& s) {
    return std::pair(0, s[2]);
  };

  /// One of `parts` ranges of the first parameter. `tangents(s)` are the directions of the first two
  /// parameters.
  template <std::invocable<Point> Position, std::invocable<Point> Tangents>
  [[nodiscard]] LatticePart map(const Position& position, const Tangents& tangents, int part,
                                int parts) const {
    const auto elements = cell_elements(kind);
    Index counts = Index::Ones();
    Index layers = Index::Ones();
    for (int d = 0; d < topology(kind).dimension; ++d) {
      if (cells[d] < 1) fail("a generated mesh needs at least one cell each way, not ", cells[d]);
      counts[d] = cells[d];
      layers[d] = counts[d] + (closed && d == 0 ? 0 : 1);
    }
    const Point steps = counts.cast<double>();
    check_element_count(steps.prod() * static_cast<double>(elements.size()), "use larger cells");

    const GlobalIndex first = counts[0] * part / parts;
    const GlobalIndex last = counts[0] * (part + 1) / parts;
    const GlobalIndex layer_nodes = layers[1] * layers[2];
    const GlobalIndex layer_cells = counts[1] * counts[2];
    LatticePart result{{Mesh(unit), {}, layers.prod()}, first * layer_cells * std::ssize(elements)};
    Mesh& mesh = result.part.mesh;
    for (GlobalIndex n = 0; first < last && n < std::min(last - first + 1, layers[0]) * layer_nodes; ++n) {
      const GlobalIndex number =
          result.part.node_numbers.emplace_back((first * layer_nodes + n) % layers.prod());
      mesh.add_node(position(unravel(number, layers).cast<double>().cwiseQuotient(steps)));
    }
    std::vector<GlobalIndex> nodes;
    for (GlobalIndex c = first * layer_cells; c < last * layer_cells; ++c) {
      const Index cell = unravel(c, counts);
      const Point centre = (cell.cast<double>() + Point::Constant(0.5)).cwiseQuotient(steps);
      const auto [tag, depth] = zone(centre);
      const Material material = tag == 0 ? layer_material(tangents(centre), depth) : Material{.region = tag};
      for (const auto& corners : elements) {
        nodes.clear();
        for (const int corner : corners) {
          const auto [i, j, k] = cube_corners[corner];
          nodes.push_back(((cell[0] - first + i) % layers[0] * layers[1] + cell[1] + j) * layers[2] +
                          cell[2] + k);
        }
        mesh.add_element(kind, nodes, material);
      }
    }
    return result;
  }

 private:
  using Index = Eigen::Matrix<GlobalIndex, 3, 1>;

  static Index unravel(GlobalIndex n, const Index& extent) {
    return {n / (extent[1] * extent[2]), n / extent[2] % extent[1], n % extent[2]};
  }

  [[nodiscard]] Material layer_material(const std::array<Point, 2>& tangents, double depth) const {
    const Point u = tangents[0].normalized();
    const Point v = (tangents[1] - tangents[1].dot(u) * u).normalized();
    const double angle = radians(std::lerp(fibres.first, fibres.last, depth));
    return {.fibre = std::cos(angle) * u + std::sin(angle) * v,
            .sheet = std::cos(angle) * v - std::sin(angle) * u};
  }
};

inline LatticePart slab_lattice(const SlabOptions& options, int part, int parts) {
  const Lattice lattice{options.kind, options.cells, options.fibres, options.unit, false};
  for (int d = 0; d < topology(options.kind).dimension; ++d)
    check_positive(options.size[d], "a side of the slab");
  return lattice.map([&](const Point& s) -> Point { return s.cwiseProduct(options.size); },
                     [](const Point&) {
                       return std::array<Point, 2>{Point::UnitX(), Point::UnitY()};
                     },
                     part, parts);
}

/// Returns whether it is closed.
inline bool check_ellipsoid(const EllipsoidOptions& options) {
  const std::array<double, 2> theta = options.latitude;
  const std::array<double, 2> phi = options.longitude;
  const bool closed = std::abs(phi[1] - phi[0] - 360) < full_turn_tolerance;
  if (topology(options.kind).dimension < 3) fail("an ellipsoid needs tetrahedra or hexahedra");
  if (!(options.inner.array() > 0 && options.inner.array() < options.outer.array()).all()) {
    fail("the inner semi-axes of an ellipsoid must be positive, and shorter than the outer ones");
  }
  if (!(-90 < theta[0] && theta[0] < theta[1] && theta[1] < 90)) {
    fail("the latitudes of an ellipsoid must rise, and lie strictly between -90 and 90 degrees");
  }
  if (closed ? options.cells[0] < 3 : !(phi[0] < phi[1] && phi[1] < phi[0] + 360)) {
    fail("the longitudes of an ellipsoid must rise by at most 360 degrees, a full turn in 3 cells or more");
  }
  return closed;
}

/// `axes(s)` are the semi-axes of a layer, and `angles(s)` are phi and theta in degrees.
inline LatticePart map_to_ellipsoids(const Lattice& lattice, const std::function<Point(const Point&)>& axes,
                                     const std::function<std::array<double, 2>(const Point&)>& angles,
                                     int part, int parts) {
  // The point at s and its derivatives by phi and theta.
  const auto frame = [&](const Point& s) {
    const Point a = axes(s);
    const double p = radians(angles(s)[0]);
    const double t = radians(angles(s)[1]);
    const Point radial(a[0] * std::cos(p), a[1] * std::sin(p), 0);
    const Point axial(0, 0, a[2]);
    return std::array<Point, 3>{std::cos(t) * radial + std::sin(t) * axial,
                                Point(-a[0] * std::sin(p), a[1] * std::cos(p), 0),
                                std::cos(t) * axial - std::sin(t) * radial};
  };
  return lattice.map([&](const Point& s) { return frame(s)[0]; },
                     [&](const Point& s) {
                       const auto at = frame(s);
                       return std::array{at[1], at[2]};
                     },
                     part, parts);
}

inline LatticePart ellipsoid_lattice(const EllipsoidOptions& o, int part, int parts) {
  return map_to_ellipsoids(
      {o.kind, o.cells, o.fibres, o.unit, check_ellipsoid(o)},
      [&](const Point& s) -> Point { return o.inner + s[2] * (o.outer - o.inner); },
      [&](const Point& s) {
        return std::array{std::lerp(o.longitude[0], o.longitude[1], s[0]),
                          std::lerp(o.latitude[0], o.latitude[1], s[1])};
      },
      part, parts);
}

/// Cells before the wall, within it and beyond it, along one parameter of a lattice.
struct Bands {
  double before;
  double wall;
  double beyond;

  [[nodiscard]] int cells() const {
    return static_cast<int>(std::min(before + wall + beyond, max_mesh_elements + 1));
  }

  /// From -1 to 0 before the wall, from 0 to 1 within it, and from 1 to 2 beyond.
  [[nodiscard]] double place(double s) const {
    const double cell = s * cells() - before;
    return cell < 0 ? cell / before : cell <= wall ? cell / wall : 1 + (cell - wall) / beyond;
  }
};

inline LatticePart torso_lattice(const TorsoOptions& options, int part, int parts) {
  const EllipsoidOptions& wall = options.ventricle;
  if (!check_ellipsoid(wall)) fail("the longitudes of a ventricle in a torso must make a full turn");
  if (!(options.outer.array() > wall.outer.array()).all())
    fail("the semi-axes of a torso must be longer than its ventricle's");
  if (std::min({options.layers[0], options.layers[1], wall.cells[1], wall.cells[2]}) < 1)
    fail("a generated mesh needs at least one cell each way");
  const double low = wall.latitude[0];
  const double high = wall.latitude[1];
  const std::array<double, 2> ends{std::min(-torso_latitude, std::midpoint(low, -90.0)),
                                   std::max(torso_latitude, std::midpoint(high, 90.0))};
  // Beyond the wall's latitudes, cells are twice as long.
  const double step = 2 * (high - low) / wall.cells[1];
  const Bands along{std::ceil((low - ends[0]) / step), 1.0 * wall.cells[1],
                    std::ceil((ends[1] - high) / step)};
  const Bands across{1.0 * options.layers[0], 1.0 * wall.cells[2], 1.0 * options.layers[1]};
  Lattice lattice{wall.kind, {wall.cells[0], along.cells(), across.cells()}, wall.fibres, wall.unit, true};
  lattice.zone = [&](const Point& s) {
    const double depth = across.place(s[2]);
    const double length = along.place(s[1]);
    return std::pair(depth > 1 || length < 0 || length > 1 ? 2 : depth < 0 ? 1 : 0, depth);
  };
  const auto axes = [&](const Point& s) -> Point {
    const double t = across.place(s[2]);
    const auto graded = [](double x) { return x * (1 + 3 * x) / 4; };
    if (t < 0) return (1 - (1 - torso_core) * graded(-t)) * wall.inner;
    return t <= 1 ? wall.inner + t * (wall.outer - wall.inner)
                  : wall.outer + graded(t - 1) * (options.outer - wall.outer);
  };
  const auto angles = [&](const Point& s) {
    const double t = along.place(s[1]);
    return std::array{std::lerp(wall.longitude[0], wall.longitude[1], s[0]),
                      t < 0    ? std::lerp(low, ends[0], -t)
                      : t <= 1 ? std::lerp(low, high, t)
                               : std::lerp(high, ends[1], t - 1)};
  };
  return map_to_ellipsoids(lattice, axes, angles, part, parts);
}

}  // namespace detail

SEPTUM_INLINE Mesh slab(const SlabOptions& options) { return detail::slab_lattice(options, 0, 1).part.mesh; }

SEPTUM_INLINE Mesh truncated_ellipsoid(const EllipsoidOptions& options) {
  return detail::ellipsoid_lattice(options, 0, 1).part.mesh;
}

SEPTUM_INLINE Mesh ventricle_in_torso(const TorsoOptions& options) {
  return detail::torso_lattice(options, 0, 1).part.mesh;
}

SEPTUM_INLINE std::vector<int> box_partition(const Mesh& mesh, const std::array<int, 3>& boxes) {
  if (std::ranges::min(boxes) < 1 || 1.0 * boxes[0] * boxes[1] * boxes[2] > std::numeric_limits<int>::max()) {
    detail::fail("a mesh cannot be cut into ", boxes[0], " x ", boxes[1], " x ", boxes[2], " boxes");
  }
  const auto bounds = mesh.bounds();
  std::vector<int> parts(mesh.element_count(), 0);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const Point offset = detail::centre_of(mesh, mesh.nodes(e)) - bounds.min();
    for (int d = 0; d < 3; ++d) {
      const int box = offset[d] > 0 ? static_cast<int>(boxes[d] * offset[d] / bounds.sizes()[d]) : 0;
      parts[e] = parts[e] * boxes[d] + std::min(box, boxes[d] - 1);
    }
  }
  return parts;
}

}  // namespace septum
