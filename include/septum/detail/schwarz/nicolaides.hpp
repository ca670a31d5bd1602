#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/schwarz/overlapping_subdomains.hpp>
#include <septum/detail/schwarz/thresholds.hpp>

namespace septum::detail {

/// The entries of a coarse basis, as GalerkinLevel takes them.
template <class Scalar>
using BasisEntries = std::vector<Entry<Scalar>>;

/// Appends the columns of `block`, which lives on `rows` of the patch, under the global names name(j).
template <ScalarType Scalar, class Name>
void append_columns(BasisEntries<Scalar>& entries, const Patch<Scalar>& patch, std::span<const int> rows,
                    const DenseMatrix<Scalar>& block, const Name& name) {
  for (int j = 0; j < block.cols(); ++j) {
    for (int i = 0; i < count(rows); ++i) {
      if (block(i, j) != Scalar(0)) entries.push_back({patch.id(rows[i]), name(j), block(i, j)});
    }
  }
}

/// Names the coarse functions that belong to one subdomain.
inline auto names_in(GlobalIndex subdomain) {
  return [subdomain](int j) { return (subdomain << 24) + j; };
}

/// Collective. The vectors that a coarse space shall reproduce, on all the patch: the user's near null space
/// or else each field's constant, and the null space. They are zero in rows that are hardly coupled, such as
/// Dirichlet rows, which need no coarse correction and would only add energy.
template <ScalarType Scalar>
DenseMatrix<Scalar> smooth_modes(const SystemMatrix<Scalar>& system,
                                 const OverlappingSubdomains<Scalar>& subdomains) {
  const Patch<Scalar>& patch = subdomains.patch();
  DenseMatrix<Scalar> owned = system.smooth_modes(system.matrix().fields().count());
  for (int i = 0; i < patch.owned_size(); ++i) {
    double coupling = 0;
    patch.rows().for_row(i, [&](int j, Scalar value) { coupling += j == i ? 0 : std::abs(value); });
    if (coupling <= uncoupled_row * std::abs(patch.rows().at(i, i))) owned.row(i).setZero();
  }
  DenseMatrix<Scalar> modes(patch.size(), owned.cols());
  for (Eigen::Index j = 0; j < owned.cols(); ++j)
    modes.col(j) = as_eigen(const_view(patch.fetch(const_view(owned.col(j)))));
  return modes;
}

/// Collective. The modes on the unknowns whose home is each subdomain.
template <ScalarType Scalar>
BasisEntries<Scalar> nicolaides_basis(const OverlappingSubdomains<Scalar>& subdomains,
                                      const DenseMatrix<Scalar>& modes) {
  std::vector<BasisEntries<Scalar>> entries(subdomains.size());
  subdomains.for_each([&](int k, const auto& /*split*/) {
    std::vector<int> rows;
    for (const int position : subdomains[k].part()) {
      if (subdomains.home(position) == subdomains[k].number) rows.push_back(position);
    }
    append_columns(entries[k], subdomains.patch(), rows,
                   Dense<Scalar>::orthonormal_columns(rows_of(modes, rows)), names_in(subdomains[k].number));
  });
  return concatenate(std::move(entries));
}

}  // namespace septum::detail
