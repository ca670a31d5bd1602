#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <septum/decomposition/distributed_matrix.hpp>
#include <septum/local/general_back_ends.hpp>

namespace septum::detail {

/// Collective. Whether each subdomain's matrix is Hermitian, to about half the digits. A matrix of which only
/// one triangle is stored is refused: it would pass for a nonsymmetric one, and solve the wrong system.
template <ScalarType Scalar, Communicator Comm>
bool has_hermitian_terms(const DistributedMatrix<Scalar, Comm>& a) {
  a.for_each_subdomain([&](int k) {
    if (a.is_hermitian(k)) return;
    const auto [below, above] = OffDiagonal(a.matrix(k), true);
    if (below && above) return;
    fail<UnsuitableMatrix>("the matrix is not symmetric, and nothing is stored ", below ? "above" : "below",
                           " its diagonal; store both triangles, with zeros if it is truly triangular");
  });
  return a.sum_over_subdomains([&](int k) { return !a.is_hermitian(k); }) == 0;
}

/// Collective. Throws if the diagonal shows that a Hermitian subdomain matrix is not positive semidefinite.
template <ScalarType Scalar, Communicator Comm>
void check_diagonals(const DistributedMatrix<Scalar, Comm>& a) {
  a.for_each_subdomain([&](int k) {
    const std::vector<double>& diagonal = a.diagonal(k);
    if (std::ranges::all_of(diagonal, [](double value) { return value > 0; })) return;
    a.matrix(k).for_each([&](int i, int /*j*/, Scalar value) {
      if (diagonal[i] < 0) {
        fail<UnsuitableMatrix>(
            "diagonal entry ", i, " is ", diagonal[i],
            ", so the matrix is not positive semidefinite; negate a negative definite system");
      }
      if (value != Scalar(0) && diagonal[i] == 0) {
        fail<UnsuitableMatrix>("diagonal entry ", i,
                               " is zero or missing though its row is not, so the matrix is indefinite; "
                               "it must be positive semidefinite");
      }
    });
  });
}

/// Collective. For each subdomain a positive measure of the stiffness of each row: the diagonal, or for a
/// row of zeros a small part of the assembled row. Where the diagonal need not dominate, the row counts too.
template <ScalarType Scalar, Communicator Comm>
std::vector<std::vector<double>> row_scales(const DistributedMatrix<Scalar, Comm>& a, bool definite = true) {
  auto assembled = a.restriction().template make_local<double>();
  a.restriction().distribute(a.row_sizes(), assembled);
  std::vector<std::vector<double>> scales(a.subdomains());
  a.team().for_each(a.subdomains(), [&](int k, int) {
    scales[k] = a.diagonal(k);
    for (int i = 0; i < count(scales[k]); ++i) {
      double& scale = scales[k][i];
      if (!definite) {
        double sum = 0;
        a.matrix(k).for_row(i, [&](int, Scalar value) { sum += std::abs(value); });
        scale = std::max<double>(std::abs(a.matrix(k).at(i, i)), sum / 2);
      }
      if (scale <= 0) scale = assembled[k][i] > 0 ? std::sqrt(epsilon<Scalar>) * assembled[k][i] : 1;
    }
  });
  return scales;
}

}  // namespace septum::detail
