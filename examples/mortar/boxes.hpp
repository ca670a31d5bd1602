#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <numbers>
#include <tuple>
#include <vector>

#include <septum/detail/comm/collectives.hpp>
#include <septum/fem/generators.hpp>

#include "mortar/grids.hpp"

namespace mortar {

using Place = std::array<int, 3>;

/// The grid of one box.
struct Grid {
  int cells = 1;
  ElementKind kind = ElementKind::quadrilateral;
  /// Bends the grid lines, so that quadrilaterals are no parallelograms. The box keeps its shape.
  double warp = 0;
};

/// Alternates between two grids like the squares of a chessboard.
inline std::function<Grid(const Place&)> chequered(const Grid& even, const Grid& odd) {
  return [=](const Place& place) { return (place[0] + place[1] + place[2]) % 2 == 0 ? even : odd; };
}

struct BoxOptions {
  /// Each way.
  int boxes = 1;
  std::function<Grid(const Place&)> grid = {};
  Eigen::Matrix3d tensor = Eigen::Matrix3d::Identity();
  double reaction = 0;
  /// On the whole outer boundary, in place of the natural condition.
  bool dirichlet = false;
};

/// The unit square or cube, cut into equal boxes that each have a grid of their own. They are numbered with x
/// fastest, and a rank holds a run of them.
class Boxes {
 public:
  template <septum::Communicator Comm = septum::Serial>
  explicit Boxes(BoxOptions options, const Comm& comm = {})
      : options_(std::move(options)), dimension_(septum::detail::topology(options_.grid({}).kind).dimension) {
    const int n = options_.boxes;
    std::tie(first_, last_) = septum::detail::rank_share(comm, n * n * (dimension_ == 3 ? n : 1));
    for (int k = 0; k < size(); ++k) {
      const Grid grid = options_.grid(place(k));
      const auto [entry, is_new] = shapes_.try_emplace({grid.cells, grid.kind, grid.warp});
      if (is_new) entry->second = make_shape(grid);
      shape_of_.push_back(&entry->second);
    }
  }

  Boxes(const Boxes&) = delete;
  Boxes& operator=(const Boxes&) = delete;

  /// The boxes of this rank, which k counts.
  [[nodiscard]] int size() const { return static_cast<int>(last_ - first_); }

  [[nodiscard]] Place place(int k) const {
    const int n = options_.boxes;
    const auto number = static_cast<int>(first_ + k);
    return {number % n, number / n % n, number / (n * n)};
  }

  [[nodiscard]] Point corner(int k) const {
    return Eigen::Vector3i(place(k).data()).cast<double>() / options_.boxes;
  }

  /// With its corner at the origin.
  [[nodiscard]] const Mesh& mesh(int k) const { return shape_of_[k]->mesh; }

  [[nodiscard]] Eigen::MatrixXd coordinates(int k) const {
    Eigen::MatrixXd x = coordinates_of(mesh(k));
    for (int d = 0; d < dimension_; ++d) x.col(d).array() += corner(k)[d];
    return x;
  }

  [[nodiscard]] const Sparse& matrix(int k) const { return shape_of_[k]->matrix; }

  /// Side 2 d looks down axis d, and side 2 d + 1 up.
  [[nodiscard]] Part part(int k) const {
    Part part{matrix(k), coordinates(k)};
    for (const auto& [s, elements] : shape_of_[k]->sides) {
      const int step = s % 2 == 0 ? -1 : 1;
      const int across = place(k)[s / 2] + step;
      const bool outer = across < 0 || across == options_.boxes;
      const GlobalIndex neighbour = first_ + k + step * std::lround(std::pow(options_.boxes, s / 2));
      part.sides.push_back({outer ? septum::MortarSide::outer : neighbour, elements});
      if (!outer || !options_.dirichlet) continue;
      for (const auto& element : elements)
        part.dirichlet.insert(part.dirichlet.end(), element.begin(), element.end());
    }
    return part;
  }

  [[nodiscard]] Parts parts() const {
    Parts all(size());
    for (int k = 0; k < size(); ++k) all[k] = part(k);
    return all;
  }

 private:
  /// What all boxes with the same grid have in common.
  struct Shape {
    Mesh mesh;
    Sparse matrix;
    std::map<int, std::vector<std::vector<int>>> sides;
  };

  [[nodiscard]] Shape make_shape(const Grid& grid) const {
    const Mesh unit = septum::slab({.cells = {grid.cells, grid.cells, grid.cells}, .kind = grid.kind});
    Shape shape;
    for (const Point& p : unit.points()) {
      const Point bend = p.cwiseProduct(Point::Ones() - p) * (1 + p.squaredNorm()) / 4;
      shape.mesh.add_node((p + grid.warp * bend) / options_.boxes);
    }
    for (GlobalIndex e = 0; e < unit.element_count(); ++e)
      shape.mesh.add_element(unit.kind(e), unit.nodes(e));
    shape.matrix = stiffness(shape.mesh, options_.tensor, options_.reaction);
    shape.sides = boundary_sides(unit, [&](const Point& centre) {
      int axis = 0;
      for (int d = 1; d < dimension_; ++d) {
        if (std::abs(centre[d] - 0.5) > std::abs(centre[axis] - 0.5)) axis = d;
      }
      return 2 * axis + (centre[axis] > 0.5 ? 1 : 0);
    });
    return shape;
  }

  BoxOptions options_;
  int dimension_;
  GlobalIndex first_ = 0;
  GlobalIndex last_ = 0;
  std::map<std::tuple<int, ElementKind, double>, Shape> shapes_;
  std::vector<const Shape*> shape_of_;
};

}  // namespace mortar
