#pragma once

#include <span>
#include <vector>

#include <septum/detail/core/sparse_product.hpp>
#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/mortar/constrained_space.hpp>

namespace septum::detail {

/// One subdomain's view of the skeleton. Its free rows on the sides have *places*, in the order of its Schur
/// complement S_k. The unknowns on which those depend, its own and its masters', have *slots*.
template <ScalarType Scalar>
struct LocalSkeleton {
  /// Of each row, or -1.
  std::vector<int> place_of;
  /// Of each place, or -1 at an inner slave node.
  std::vector<int> slot_of;
  /// The global index of each slot, ascending.
  std::vector<GlobalIndex> indices;
  /// Which unknown of the LocalSpace each slot is.
  std::vector<int> unknowns;
  /// Q_k from slots to places, and back.
  CsrMatrix<Scalar> q;
  CsrMatrix<Scalar> q_adjoint;

  LocalSkeleton() = default;

  LocalSkeleton(const LocalSpace& space, std::span<const int> rows) : place_of(space.unknown_of.size(), -1) {
    for (int p = 0; p < count(rows); ++p) place_of[rows[p]] = p;
    for (int j = 0; j < count(space.indices); ++j) {
      const GlobalIndex row = space.indices[j] - space.first_row;
      if (space.is_fixed[j] || (row >= 0 && row < count(place_of) && place_of[row] < 0)) continue;
      unknowns.push_back(j);
      indices.push_back(space.indices[j]);
    }
    slot_of.resize(rows.size());
    for (int p = 0; p < count(rows); ++p) slot_of[p] = position_among(indices, space.first_row + rows[p]);
    q = space.free_switching<Scalar>().block(rows, unknowns);
    q_adjoint = q.adjoint();
  }

  /// The places of the inner rows of one of the subdomain's own sides.
  [[nodiscard]] std::vector<int> inner_places(const Side& side, int block_size) const {
    std::vector<int> places = side.inner_rows(block_size);
    for (int& row : places) row = place_of[row];
    return places;
  }

  /// The slots of the inner rows of a master side, its own or a neighbour's.
  [[nodiscard]] std::vector<int> inner_slots(const Side& side, int block_size) const {
    std::vector<int> slots = side.inner_rows(block_size);
    for (int& row : slots) row = position_among(indices, side.first_row + row);
    return slots;
  }
};

/// The Hermitian matrix with the upper triangle of A. CHOLMOD refuses a diagonal that is not exactly real.
template <ScalarType Scalar>
DenseMatrix<Scalar> exactly_hermitian(const DenseMatrix<Scalar>& a) {
  DenseMatrix<Scalar> result = Dense<Scalar>::mirrored(a);
  for (Eigen::Index i = 0; i < a.rows(); ++i) result(i, i) = std::real(a(i, i));
  return result;
}

/// P^H B P, for a sparse P.
template <ScalarType Scalar>
DenseMatrix<Scalar> congruent(const CsrMatrix<Scalar>& p_adjoint, const DenseMatrix<Scalar>& b) {
  return sparse_product(p_adjoint, Dense<Scalar>::adjoint(sparse_product(p_adjoint, b)));
}

}  // namespace septum::detail
