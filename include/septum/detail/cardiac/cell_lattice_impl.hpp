#pragma once

#include <algorithm>

#include <septum/cardiac/cell_lattice.hpp>
#include <septum/detail/cardiac/thresholds.hpp>
#include <septum/detail/fem/mesh_queries.hpp>

namespace septum {
namespace detail {

/// The shapes are made of bricks, of which a cell's box has four each way.
class BrickLayout {
 public:
  using Place = Eigen::Array3i;

  explicit BrickLayout(const CellLatticeOptions& options)
      : shape_(options.shape), dimension_(topology(options.kind).dimension) {
    if (dimension_ == 1) fail("a lattice of cells needs surfaces or solids, not lines");
    for (int d = 0; d < dimension_; ++d) {
      cells_[d] = options.cells[d];
      if (cells_[d] < 1) fail("a lattice needs at least one cell each way, not ", cells_[d]);
      if (shape_ == CellShape::block || (shape_ == CellShape::myocyte && d > 0)) before_[d] = 1;
      if (shape_ == CellShape::block) after_[d] = 1;
    }
    if (shape_ == CellShape::myocyte && cells_[1] + cells_[2] > 2) after_[0] = 2;
  }

  [[nodiscard]] double bricks(int d) const { return 4.0 * cells_[d] + before_[d] + after_[d]; }

  struct Owner {
    /// Numbered with z fastest. A brick outside all boxes counts to the nearest.
    int box;
    bool is_cell;
  };

  [[nodiscard]] Owner owner_of(Place brick) const {
    if (dimension_ == 2) brick[2] = 1;
    brick -= before_;
    const auto box_of = [&] { return Place((brick / 4).max(0).min(cells_ - 1)); };
    if (shape_ == CellShape::myocyte && box_of().tail<2>().sum() % 2 == 1) brick[0] -= 2;
    const Place box = box_of();
    const Place local = brick - 4 * box;
    return {(box[0] * cells_[1] + box[1]) * cells_[2] + box[2],
            (local >= 0 && local < 4).all() && is_in_cell(local, box)};
  }

 private:
  [[nodiscard]] bool is_in_cell(const Place& local, const Place& box) const {
    const auto middle = (local == 1 || local == 2).count();
    if (shape_ == CellShape::plus) return middle >= 2;
    if (shape_ == CellShape::convex) return middle == 3;
    if (shape_ == CellShape::block || (local[1] < 3 && local[2] < 3)) return true;
    if (dimension_ == 2) return false;
    const int across = local[1] == 3 ? 1 : 2;
    const int x = local[0] + (box.tail<2>().sum() % 2 == 1 ? 2 : -2) + 4 * box[0];  // in the next row
    return local[0] % 2 == 1 && local[3 - across] == 1 && box[across] + 1 < cells_[across] && x >= 0 &&
           x < 4 * cells_[0];
  }

  CellShape shape_;
  int dimension_;
  Place cells_ = Place::Ones();
  /// Bricks of bath round the boxes.
  Place before_ = Place::Zero();
  Place after_ = Place::Zero();
};

}  // namespace detail

SEPTUM_INLINE EmiMesh cell_lattice(const CellLatticeOptions& options) {
  const detail::BrickLayout layout(options);
  if (options.voxels < 4 || options.voxels % 4 != 0)
    detail::fail("a cell has ", options.voxels, " voxels a side; give 4, 8, 12 or another multiple of 4");
  detail::check_positive(options.length, "the length of a cell");
  const double width = options.shape == CellShape::myocyte ? options.length / 4 : options.length;
  const Point brick = Point(options.length, width, width) / 4;
  constexpr double micrometre = 1e-4;  // in cm
  SlabOptions grid{.kind = options.kind, .fibres = {}, .unit = micrometre};
  for (int d = 0; d < 3; ++d) {
    grid.size[d] = layout.bricks(d) * brick[d];
    grid.cells[d] =
        static_cast<int>(std::min(layout.bricks(d) * options.voxels / 4, detail::max_voxels_per_side));
  }
  Mesh mesh = slab(grid);
  EmiMeshOptions cut{
      .bath_tags = {0}, .bath_subdomains = options.bath_subdomains, .subdomains = options.subdomains};
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const auto [box, is_cell] =
        layout.owner_of(detail::centre_of(mesh, mesh.nodes(e)).cwiseQuotient(brick).array().cast<int>());
    mesh.set_material(e, {.region = is_cell ? box + 1 : 0});
    if (options.bath_subdomains == 0) cut.bath_parts.push_back(box);
  }
  return EmiMesh(mesh, cut);
}

}  // namespace septum
