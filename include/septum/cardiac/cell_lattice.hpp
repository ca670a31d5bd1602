#pragma once

#include <array>

#include <septum/cardiac/emi_mesh.hpp>
#include <septum/fem/generators.hpp>

namespace septum {

enum class CellShape {
  /// Bars of half the length's width cross in the middle of a cube, and end on those of the neighbours. It is
  /// the geometry of Goebel et al., and fills half the volume.
  plus,
  /// A cube of half the length floats in the middle of each cube, and touches no other.
  convex,
  /// Cubes touch face to face, in a layer of bath a quarter of their length thick.
  block,
  /// Rods along x, 3/16 of their length wide, lie end to end in rows. Neighbouring rows are shifted by half a
  /// length, and bridges across the clefts join each rod to two in each of them. In two dimensions there are
  /// no bridges, which would cut the bath into pockets.
  myocyte,
};

struct CellLatticeOptions {
  CellShape shape = CellShape::plus;
  /// Triangles and quadrilaterals use the first two.
  std::array<int, 3> cells{3, 3, 3};
  /// Along each side of a cell's box: a multiple of 4.
  int voxels = 8;
  /// Of a cell's box, in micrometres, which are the unit of the mesh.
  double length = 100;
  ElementKind kind = ElementKind::tetrahedron;
  /// As in EmiMeshOptions, but 0 gives the bath in each cell's box a subdomain.
  int bath_subdomains = 0;
  EmiSubdomains subdomains = EmiSubdomains::automatic;
};

/// Equal cells in a bath. The bath has tag 0, and the cells have 1, 2, ... with z fastest and x slowest.
SEPTUM_INLINE EmiMesh cell_lattice(const CellLatticeOptions& options = {});

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/cardiac/cell_lattice_impl.hpp>
#endif
