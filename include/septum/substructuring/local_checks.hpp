#pragma once

#include <cmath>
#include <vector>

#include <septum/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// Throws if a subdomain matrix is plainly not Hermitian and positive semidefinite.
template <ScalarType Scalar>
void check_symmetric_positive(const CsrMatrix<Scalar>& k) {
  const std::vector<double> diagonal = k.diagonal();
  for (int i = 0; i < k.rows; ++i) {
    if (diagonal[i] >= 0) continue;
    fail<UnsuitableMatrix>("diagonal entry ", i, " is ", diagonal[i],
                           ", so the matrix is not positive semidefinite; negate a negative definite system");
  }
  const double tolerance = std::sqrt(epsilon<Scalar>);
  for (int i = 0; i < k.rows; ++i) {
    k.for_row(i, [&](int j, Scalar value) {
      const Scalar mirror = k.at(j, i);
      if (std::abs(value - conj(mirror)) >
          tolerance * (std::abs(value) + std::min(diagonal[i], diagonal[j]))) {
        fail<UnsuitableMatrix>("the matrix is not symmetric: entry (", i, ", ", j, ") is ", value,
                               " and entry (", j, ", ", i, ") is ", mirror,
                               "; store both triangles, and eliminate the column of each Dirichlet row too");
      }
      if (value != Scalar(0) && diagonal[i] == 0) {
        fail<UnsuitableMatrix>("diagonal entry ", i,
                               " is zero or missing though its row is not, so the matrix is indefinite; "
                               "it must be positive semidefinite");
      }
    });
  }
}

/// Collective. For each subdomain a positive measure of the stiffness of each row: the diagonal, or for a
/// row of zeros a small part of the assembled row.
template <ScalarType Scalar, Communicator Comm>
std::vector<std::vector<double>> row_scales(const DistributedMatrix<Scalar, Comm>& a) {
  auto assembled = a.restriction().template make_local<double>();
  a.restriction().distribute(a.row_sizes(), assembled);
  std::vector<std::vector<double>> scales(a.subdomains());
  a.team().for_each(a.subdomains(), [&](int k, int) {
    scales[k] = a.matrix(k).diagonal();
    for (int i = 0; i < count(scales[k]); ++i) {
      if (scales[k][i] <= 0)
        scales[k][i] = assembled[k][i] > 0 ? std::sqrt(epsilon<Scalar>) * assembled[k][i] : 1;
    }
  });
  return scales;
}

}  // namespace septum::detail
