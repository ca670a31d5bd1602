#pragma once

#include <algorithm>
#include <cmath>
#include <string_view>
#include <vector>

#include <septum/detail/decomposition/distributed_matrix.hpp>
#include <septum/detail/local/general_solvers.hpp>

namespace septum::detail {

/// Collective. Whether each subdomain's matrix is Hermitian, to about half the digits. A matrix of which only
/// one triangle is stored is refused: it would pass for a nonsymmetric one, and solve the wrong system.
template <ScalarType Scalar>
bool has_hermitian_terms(const DistributedMatrix<Scalar>& a) {
  a.for_each_subdomain([&](int k) {
    if (a.is_hermitian(k)) return;
    const auto [below, above] = OffDiagonal(a.matrix(k), true);
    if (below && above) return;
    fail<UnsuitableMatrix>("the matrix is not symmetric, and nothing is stored ", below ? "above" : "below",
                           " its diagonal; store both triangles, with zeros if it is truly triangular");
  });
  return a.sum_over_subdomains([&](int k) { return !a.is_hermitian(k); }) == 0;
}

/// Collective. Whether the diagonal is positive in some fields and negative in the others, as it is in
/// piezoelectricity and poroelasticity. Such a matrix is indefinite by design, and its blocks have LU
/// factors.
template <ScalarType Scalar>
bool is_quasi_definite(const DistributedMatrix<Scalar>& a) {
  const std::ptrdiff_t fields = a.fields().count();
  if (fields == 1) return false;
  const std::vector<double>& diagonal = a.assembled_diagonal();
  std::vector<double> rows(2 * fields, 0);  // for each field, those that are not negative and not positive
  for (int i = 0; i < a.owned_size(); ++i) {
    if (a.is_fixed_row(i) || a.row_sizes()[i] == 0) continue;
    const std::ptrdiff_t field = a.fields().field_of(a.owned_indices()[i]);
    rows[2 * field] += diagonal[i] >= 0 ? 1 : 0;
    rows[2 * field + 1] += diagonal[i] <= 0 ? 1 : 0;
  }
  a.comm().sum(rows);
  bool has_negative_field = false;
  for (std::ptrdiff_t field = 0; field < fields; ++field) {
    if (rows[2 * field] > 0 && rows[2 * field + 1] > 0) return false;
    has_negative_field = has_negative_field || rows[2 * field + 1] > 0;
  }
  return has_negative_field;
}

/// Refuses a matrix whose diagonal shows that it is not positive semidefinite.
template <ScalarType Scalar>
void check_diagonal(const CsrMatrix<Scalar>& a, const std::vector<double>& diagonal,
                    std::string_view remedy) {
  if (std::ranges::all_of(diagonal, [](double value) { return value > 0; })) return;
  a.for_each([&](int i, int /*j*/, Scalar value) {
    if (diagonal[i] < 0) {
      fail<UnsuitableMatrix>("diagonal entry ", i,
                             " has the wrong sign, so the subdomain matrices are indefinite or negative; ",
                             remedy);
    }
    if (value != Scalar(0) && diagonal[i] == 0) {
      fail<UnsuitableMatrix>("diagonal entry ", i,
                             " is zero or missing though its row is not, so the matrix is indefinite; ",
                             remedy);
    }
  });
}

/// Collective. The same for all subdomains.
template <ScalarType Scalar>
void check_diagonals(const DistributedMatrix<Scalar>& a, std::string_view remedy) {
  a.for_each_subdomain([&](int k) { check_diagonal(a.matrix(k), a.diagonal(k), remedy); });
}

/// Collective. For each subdomain a positive measure of the stiffness of each row: the diagonal, or for a
/// row of zeros a small part of the assembled row. Where the diagonal need not dominate, the row counts too.
template <ScalarType Scalar>
std::vector<std::vector<double>> row_scales(const DistributedMatrix<Scalar>& a, bool definite = true) {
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
