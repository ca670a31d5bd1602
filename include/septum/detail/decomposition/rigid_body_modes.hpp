#pragma once

#include <optional>
#include <vector>

#include <septum/detail/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// The constant of each of the first `fields` fields, one to a column, on the owned rows. With one field, the
/// constant of all unknowns.
template <ScalarType Scalar>
DenseMatrix<Scalar> field_constants(const DistributedMatrix<Scalar>& a, int fields) {
  DenseMatrix<Scalar> constants = DenseMatrix<Scalar>::Zero(a.owned_size(), fields);
  for (int i = 0; i < a.owned_size(); ++i)
    constants(i, a.fields().field_of(a.owned_indices()[i]) % fields) = 1;
  return constants;
}

/// Collective. Checks the user's coordinates, which have a row for each owned unknown or node, and returns a
/// row for each unknown.
template <ScalarType Scalar>
DenseMatrix<double> points_of_unknowns(const DistributedMatrix<Scalar>& a, const DenseMatrix<double>& given) {
  std::vector<GlobalIndex> node_of = a.fields().nodes_of(a.owned_indices());
  const int nodes = number_consecutively(node_of);
  const bool agreed = same_on_all_ranks(a.comm(), given.cols());
  collectively(a.comm(), [&] {
    if (given.cols() < 1 || given.cols() > 3)
      fail("the coordinates have ", given.cols(), " columns; give a row of 1, 2 or 3 for each point");
    if (!agreed) fail("the ranks gave different numbers of coordinates for a point");
    if (given.rows() != a.owned_size() && given.rows() != nodes) {
      fail("the coordinates have ", given.rows(), " rows where the operator has ", a.owned_size(),
           " unknowns on ", nodes, " nodes; give a row for each unknown, or set the block size of the nodes");
    }
    if (!all_finite(given)) fail("the coordinates hold NaN or infinity");
  });
  if (given.rows() == a.owned_size()) return given;
  DenseMatrix<double> points(a.owned_size(), given.cols());
  for (int i = 0; i < a.owned_size(); ++i) points.row(i) = given.row(node_of[i]);
  return points;
}

/// Collective. The constant of each field, and the rotations of a displacement that is made of the first
/// fields, one for each axis. Nothing if there are too few fields for that.
template <ScalarType Scalar>
std::optional<DenseMatrix<Scalar>> rigid_body_modes(const DistributedMatrix<Scalar>& a,
                                                    DenseMatrix<double> points) {
  // About the centre, and in units of the radius, a rotation is far from any translation.
  std::vector<double> extents;
  for (Eigen::Index axis = 0; axis < points.cols(); ++axis) {
    const double origin = global_sum(a.comm(), points.col(axis).sum()) / static_cast<double>(a.global_size());
    points.col(axis).array() -= origin;
    extents.push_back(
        global_max_magnitude(a.comm(), points.rows() > 0 ? points.col(axis).cwiseAbs().maxCoeff() : 0));
  }
  const double radius = std::ranges::max(extents);
  const int fields = a.fields().count();
  const bool is_plane = fields == 2 && count(extents) == 3 && extents[2] <= flat_extent * radius;
  const int axes = is_plane ? 2 : count(extents);
  if (axes < 2 || fields < axes || !(radius > 0)) return {};

  DenseMatrix<Scalar> modes = DenseMatrix<Scalar>::Zero(a.owned_size(), fields + axes * (axes - 1) / 2);
  modes.leftCols(fields) = field_constants(a, fields);
  for (int p = 0, column = fields; p < axes; ++p) {
    for (int q = p + 1; q < axes; ++q, ++column) {
      for (int i = 0; i < a.owned_size(); ++i) {
        modes(i, column) = modes(i, q) * from_real<Scalar>(points(i, p) / radius) -
                           modes(i, p) * from_real<Scalar>(points(i, q) / radius);
      }
    }
  }
  return modes;
}

}  // namespace septum::detail
