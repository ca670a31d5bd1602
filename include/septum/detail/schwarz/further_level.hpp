#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <septum/detail/coarse/coarse_terms.hpp>
#include <septum/detail/krylov/inner_solve.hpp>
#include <septum/detail/schwarz/overlapping_subdomains.hpp>
#include <septum/detail/schwarz/thresholds.hpp>

// What makes a Galerkin matrix Z^H A Z the system of a further level: subdomains, and smooth vectors.
namespace septum::detail {

/// Cuts this rank's term into one for each subdomain. A row goes to the subdomain in which its function is
/// largest, so neighbouring terms share a layer of unknowns on either side.
template <ScalarType Scalar>
std::vector<CoarseTerm<Scalar>> rows_by_subdomain(const CoarseTerm<Scalar>& term, const CsrMatrix<Scalar>& z,
                                                  const OverlappingSubdomains<Scalar>& subdomains) {
  std::vector<int> subdomain_of(z.cols, -1);
  std::vector<double> largest(z.cols, -1);
  for (int k = 0; k < subdomains.size(); ++k) {
    for (const int i : subdomains[k].part()) {
      if (i >= z.rows) continue;
      z.for_row(i, [&](int j, Scalar value) {
        if (std::abs(value) > largest[j])
          std::tie(largest[j], subdomain_of[j]) = std::pair(std::abs(value), k);
      });
    }
  }
  std::vector<std::vector<int>> rows(subdomains.size());
  for (int j = 0; j < z.cols; ++j) {
    if (subdomain_of[j] >= 0) rows[subdomain_of[j]].push_back(j);
  }
  std::vector<CoarseTerm<Scalar>> terms(rows.size());
  subdomains.patch().team().for_each(count(rows), [&](int k, int) {
    Numbering unknowns;
    for (const int j : rows[k]) unknowns(term.indices[j]);
    for (const int j : rows[k])
      term.matrix.for_row(j, [&](int other, Scalar) { unknowns(term.indices[other]); });
    const int n = count(terms[k].indices = unknowns.names());
    terms[k].scale.assign(n, 0);
    terms[k].matrix = CsrMatrix<Scalar>::from_entries(n, n, [&](auto&& visit) {
      for (int i = 0; i < count(rows[k]); ++i) {
        terms[k].scale[i] = term.scale[rows[k][i]];
        term.matrix.for_row(rows[k][i],
                            [&](int j, Scalar value) { visit(i, unknowns.at(term.indices[j]), value); });
      }
    });
  });
  return terms;
}

/// Collective. For each mode m, the c for which Z c comes nearest to it. `names` are those of Z's columns.
template <ScalarType Scalar>
DenseMatrix<Scalar> coarse_modes(const CsrMatrix<Scalar>& z, const std::vector<GlobalIndex>& names,
                                 const DenseMatrix<Scalar>& modes, const Comm& comm, const Team& team) {
  const Restriction restriction({names}, comm, team);
  const VectorSpace<Scalar> space(comm, team, restriction.owned_size());
  auto local = restriction.make_local<Scalar>();
  const auto sum_over_entries = [&](std::span<Scalar> y, const auto& term) {
    std::ranges::fill(local.values, Scalar(0));
    z.for_each([&](int i, int j, Scalar value) { local.values[j] += term(i, value); });
    restriction.assemble(local, y);
  };
  Vector<Scalar> diagonal(space.size());
  sum_over_entries(view(diagonal), [](int, Scalar value) { return conj(value) * value; });
  std::ranges::replace(diagonal, Scalar(0), Scalar(1));
  Vector<Scalar> fine(z.rows);
  const auto to_coarse = [&](std::span<Scalar> y) {
    sum_over_entries(y, [&](int i, Scalar value) { return conj(value) * fine[i]; });
  };
  const LinearSystem<Scalar> normal{space, [&](std::span<const Scalar> c, std::span<Scalar> y) {
                                      restriction.distribute(c, local);
                                      for (int i = 0; i < z.rows; ++i)
                                        fine[i] = z.row_times(i, local.values.data());
                                      to_coarse(y);
                                    }};
  const auto jacobi = [&](std::span<const Scalar> r, std::span<Scalar> c) {
    as_eigen(c) = as_eigen(r).cwiseQuotient(diagonal);
  };

  InnerSolve<Scalar> fit(KrylovMethod::cg, coarse_mode_tolerance);
  Vector<Scalar> rhs(space.size());
  Vector<Scalar> c(space.size());
  DenseMatrix<Scalar> result(z.cols, modes.cols());
  for (Eigen::Index m = 0; m < modes.cols(); ++m) {
    fine = modes.col(m).head(z.rows);
    to_coarse(view(rhs));
    fit.run(normal, jacobi, view(rhs), view(c));
    restriction.distribute(view(c), local);
    result.col(m) = as_eigen(local[0]);
  }
  return result;
}

}  // namespace septum::detail
