#pragma once

#include <utility>
#include <vector>

#include <septum/detail/comm/collectives.hpp>
#include <septum/fem/generators.hpp>

#include "mortar/grids.hpp"

namespace mortar {

/// A square of cells x cells, whose nodes count along y fastest.
inline Mesh square_mesh(double side, int cells) {
  return septum::slab({.size = {side, side, 0},
                       .cells = {cells, cells, 1},
                       .kind = ElementKind::quadrilateral,
                       .fibres = {}});
}

/// A square of boxes with one conforming grid.
struct Patch {
  /// The place of its first box.
  int x;
  int y;
  /// Each way.
  int boxes;
  int cells_in_a_box;

  [[nodiscard]] int cells() const { return boxes * cells_in_a_box; }
  bool operator==(const Patch&) const = default;

  /// The places of the first and the last of its boxes that have this node.
  [[nodiscard]] std::pair<Eigen::Array2i, Eigen::Array2i> boxes_at(int node) const {
    const Eigen::Array2i at(node / (cells() + 1), node % (cells() + 1));
    const Eigen::Array2i first(x, y);
    return {first + (at - 1).max(0) / cells_in_a_box, first + at.min(cells() - 1) / cells_in_a_box};
  }
};

/// The boxes of the unit square, joined into the leaves of a quadtree. Each subdomain has a fixed cost, which
/// a box with a coarse grid would not repay.
///
/// A box always belongs to the same rank, and no patch spans two. The patches are numbered by their first
/// boxes, so a rank holds a run of them.
class Patches {
 public:
  /// `cells` has the cells each way in each box. Boxes are joined as long as a patch has at most `max_cells`.
  template <septum::Communicator Comm = septum::Serial>
  Patches(const Eigen::ArrayXXi& cells, int max_cells, const Comm& comm = {})
      : numbers_(Eigen::ArrayXXi::Constant(cells.rows(), cells.cols(), -1)) {
    const int n = boxes();
    const auto shares = septum::detail::rank_shares(comm, cells.size());
    const auto rank_of = [&](int x, int y) { return septum::detail::range_of(shares, x + n * y); };
    const auto can_join = [&](int x, int y, int side) {
      return side * cells(x, y) <= max_cells && x % side == 0 && y % side == 0 && x + side <= n &&
             y + side <= n && rank_of(x, y) == rank_of(x + side - 1, y + side - 1) &&
             (cells.block(x, y, side, side) == cells(x, y)).all();
    };
    for (int y = 0; y < n; ++y) {
      for (int x = 0; x < n; ++x) {
        if (numbers_(x, y) >= 0) continue;
        int side = 1;
        while (can_join(x, y, 2 * side)) side *= 2;
        numbers_.block(x, y, side, side) = size();
        all_.push_back({x, y, side, cells(x, y)});
        first_ += rank_of(x, y) < comm.rank() ? 1 : 0;
        owned_ += rank_of(x, y) == comm.rank() ? 1 : 0;
      }
    }
  }

  /// Each way.
  [[nodiscard]] int boxes() const { return static_cast<int>(numbers_.rows()); }
  /// The patches of all ranks, which p counts. This rank has `owned` of them from `first` on.
  [[nodiscard]] int size() const { return count(all_); }
  [[nodiscard]] int first() const { return first_; }
  [[nodiscard]] int owned() const { return owned_; }

  [[nodiscard]] const Patch& operator[](int p) const { return all_[p]; }
  /// The patch that holds a box.
  [[nodiscard]] int number_at(int x, int y) const { return numbers_(x, y); }

  [[nodiscard]] Point corner(int p) const { return Point(all_[p].x, all_[p].y, 0) / boxes(); }
  [[nodiscard]] double side(int p) const { return 1.0 * all_[p].boxes / boxes(); }
  /// With its corner at the origin.
  [[nodiscard]] Mesh mesh(int p) const { return square_mesh(side(p), all_[p].cells()); }

  /// One for each neighbour, and one for each edge on the outer boundary. The segments of each are in order.
  [[nodiscard]] std::vector<septum::MortarSide> sides(int p) const {
    const Patch& patch = all_[p];
    const int n = patch.cells();
    std::vector<septum::MortarSide> result;
    for (int edge = 0; edge < 4; ++edge) {
      const int axis = edge / 2;
      const int level = edge % 2 * n;
      const auto node = [&](int i) { return axis == 0 ? level * (n + 1) + i : i * (n + 1) + level; };
      for (int i = 0; i < n; ++i) {
        Eigen::Array2i across(patch.x, patch.y);
        across[axis] += level == 0 ? -1 : patch.boxes;
        across[1 - axis] += i / patch.cells_in_a_box;
        const bool outer = across[axis] < 0 || across[axis] == boxes();
        const GlobalIndex neighbour = outer ? septum::MortarSide::outer : number_at(across[0], across[1]);
        if (i == 0 || neighbour != result.back().neighbour) result.push_back({.neighbour = neighbour});
        result.back().elements.push_back({node(i), node(i + 1)});
      }
    }
    return result;
  }

 private:
  Eigen::ArrayXXi numbers_;
  std::vector<Patch> all_;
  int first_ = 0;
  int owned_ = 0;
};

}  // namespace mortar
