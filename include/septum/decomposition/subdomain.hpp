#pragma once

#include <vector>

#include <septum/core/matrix_traits.hpp>

namespace septum {

/// One term R^T K R of a subassembled matrix.
template <SparseMatrixType Matrix>
struct Subdomain {
  /// K: assembled from this subdomain's elements alone, with both triangles stored.
  Matrix matrix;
  /// R: the global index of each row of K.
  std::vector<GlobalIndex> indices;
  /// Read by Scaling::coefficient only: one material coefficient for the subdomain, for each field, or
  /// for each row.
  std::vector<double> coefficients = {};
};

}  // namespace septum
