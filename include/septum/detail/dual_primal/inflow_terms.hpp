#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <septum/detail/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// Collective. What to add to the diagonal of each subdomain's matrix, so that its Neumann problem has Robin
/// conditions where a flow comes in through the interface (Achdou et al. 2000; Tu and Li 2008).
///
/// The symmetric part of a convective term is half the flux through the subdomain's boundary, and is negative
/// where the flow comes in. That flux is a column sum less a row sum, within one field. So each shared row is
/// raised, by up to half of it, until the symmetric part sums to its share of the assembled row. Nothing is
/// taken off where the flow leaves: a lumped flux overstates a rough function's, and would make the matrix
/// indefinite.
template <ScalarType Scalar>
LocalVectors<double> inflow_terms(const DistributedMatrix<Scalar>& a) {
  const Restriction& restriction = a.restriction();
  auto sizes = restriction.template make_local<double>();
  auto symmetric = sizes;
  auto flux = sizes;
  a.team().for_each(a.subdomains(), [&](int k, int) {
    std::vector<int> field(a.matrix(k).rows);
    for (int i = 0; i < count(field); ++i) field[i] = a.fields().field_of(a.index(k, i));
    a.matrix(k).for_each([&](int i, int j, Scalar value) {
      if (field[i] != field[j]) return;
      for (const int end : {i, j}) {
        symmetric[k][end] += std::real(value) / 2;
        sizes[k][end] += std::abs(value);
      }
      flux[k][j] += std::real(value);
      flux[k][i] -= std::real(value);
    });
  });
  const auto totals = restriction.summed_over_sharers(sizes);
  auto terms = restriction.summed_over_sharers(symmetric);
  for (int slot = 0; slot < count(terms.values); ++slot) {
    const double size = sizes.values[slot];
    const double limit = std::abs(flux.values[slot]) / 2;
    double& term = terms.values[slot];
    term = limit > assembly_rounding<Scalar> * size && size > 0
               ? std::clamp(size / totals.values[slot] * term - symmetric.values[slot], 0.0, limit)
               : 0;
  }
  return terms;
}

}  // namespace septum::detail
