#pragma once

#include <array>
#include <vector>

#include <septum/core/matrix_traits.hpp>

namespace septum {

/// Where two grids meet, the master's nodes are unknowns, and the slave's inner nodes follow from them.
enum class MortarRole {
  /// The opposite of the neighbour's role if that is given, else by MortarOperatorOptions::master.
  automatic,
  master,
  slave,
};

/// A straight edge or a planar face that a subdomain has in common with one neighbour.
struct MortarSide {
  /// Stands for the neighbour of a side on the outer boundary. Only the methods p1, p2 and p3 use such sides.
  static constexpr GlobalIndex outer = -1;

  /// The number of the subdomain across the side, which must list the side too.
  GlobalIndex neighbour = outer;
  /// The nodes of each boundary element: two of a segment, three of a triangle, or four in their order round
  /// a quadrilateral. The elements may come in any order and orientation.
  std::vector<std::vector<int>> elements = {};
  MortarRole role = MortarRole::automatic;
};

/// A subdomain with a grid of its own, of P1 or Q1 elements. Its nodes are numbered from 0, and field f of
/// node i has row i * block_size + f.
template <SparseMatrixType Matrix>
struct MortarSubdomain {
  /// Assembled from this subdomain's elements alone, with both triangles stored.
  Matrix matrix;
  /// A row for each node, with two or three columns.
  DenseMatrix<double> coordinates;
  std::vector<MortarSide> sides = {};
  /// The rows with a Dirichlet condition, whose values go in the load. A row that you have eliminated keeps
  /// its equation instead, and is listed all the same.
  std::vector<int> dirichlet = {};
  /// Along and across the fibres. Read by the methods p2 and p3 only; zeros stand for unknown.
  std::array<double, 2> conductivities = {};
};

/// Which of two sides is master where neither has a role. Ties go to the subdomain with the lower number, and
/// a side without inner nodes is master under every rule.
enum class MasterSide {
  /// The stiffer, if the diagonals of the matrices show a coefficient ten times larger; else the finer.
  automatic,
  coarser,
  finer,
  lower_number,
};

struct MortarOperatorOptions {
  /// The number of fields at each node.
  int block_size = 1;
  /// As in OperatorOptions.
  int threads = 0;
  MasterSide master = MasterSide::automatic;
  /// How far a side may lie from flat, and from its counterpart, as a fraction of its size.
  double tolerance = 1e-6;
};

}  // namespace septum
