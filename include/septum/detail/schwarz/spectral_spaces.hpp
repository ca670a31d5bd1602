#pragma once

#include <algorithm>
#include <vector>

#include <septum/detail/local/low_modes.hpp>
#include <septum/detail/schwarz/local_problems.hpp>
#include <septum/detail/schwarz/nicolaides.hpp>
#include <septum/detail/schwarz/thresholds.hpp>

namespace septum::detail {

/// Coarse spaces from eigenproblems in the overlap (GenEO). With a partition of unity D, each subdomain gives
/// the functions D v for which K v = theta D A D v has a small theta: those that cost little on the subdomain
/// alone, by its Neumann matrix K, and much once they are cut off at its boundary.
template <ScalarType Scalar>
class SpectralSpaces {
 public:
  SpectralSpaces(const OverlappingSubdomains<Scalar>& subdomains, double threshold,
                 Factorizer<Scalar> cholesky)
      : subdomains_(subdomains),
        threshold_(threshold),
        cholesky_(std::move(cholesky)),
        entries_(subdomains.size()) {}

  /// Collective. K is the subdomain's own matrix, and D its share of the diagonal.
  BasisEntries<Scalar> from_neumann_matrices() {
    subdomains_.for_each([&](int k, const auto& split_rows) {
      const auto rows = subdomains_[k].part();
      const SplitRows<Scalar> split = split_rows(rows);
      const CsrMatrix<Scalar>& neumann = subdomains_.matrix().matrix(k);
      std::vector<double> share = neumann.diagonal();
      const std::vector<double> whole = split.inside.diagonal();
      for (int i = 0; i < count(share); ++i) share[i] = whole[i] > 0 ? share[i] / whole[i] : 0;
      if (!add_modes(k, rows, neumann, split, share)) refuse();
    });
    return concatenate(std::move(entries_));
  }

  /// Collective. K is A on the overlapping subdomain, with the cut couplings lumped into the diagonal, and D
  /// falls linearly through the overlap. That K is semidefinite if A is diagonally dominant; where it is not,
  /// less is lumped.
  BasisEntries<Scalar> from_lumping() {
    const auto shares = subdomains_.partition_of_unity(subdomains_.restriction());
    subdomains_.for_each([&](int k, const auto& split_rows) {
      const std::vector<int>& rows = subdomains_[k].rows;
      const SplitRows<Scalar> split = split_rows(rows);
      const std::vector<Scalar> stiffness = cut_stiffness(subdomains_, rows, split);
      std::vector<double> lumped(rows.size());
      for (const double part : lumped_shares) {
        for (int i = 0; i < count(rows); ++i) lumped[i] = -part * std::real(stiffness[i]);
        if (add_modes(k, rows, split.inside.plus_diagonal(lumped), split, shares[k])) return;
      }
      refuse();
    });
    return concatenate(std::move(entries_));
  }

 private:
  static void refuse() {
    fail<UnsuitableMatrix>(
        "the matrix is indefinite, and the GenEO and spectral spaces need a positive semidefinite one");
  }

  bool add_modes(int k, std::span<const int> rows, const CsrMatrix<Scalar>& neumann,
                 const SplitRows<Scalar>& split, std::span<const double> share) {
    const auto cut_off = CsrMatrix<Scalar>::from_entries(count(rows), count(rows), [&](auto&& visit) {
      split.inside.for_each(
          [&](int i, int j, Scalar value) { visit(i, j, value * from_real<Scalar>(share[i] * share[j])); });
    });
    auto modes = LowModes<Scalar>::find(neumann, cut_off, signed_row_sizes(split), threshold_, cholesky_);
    if (!modes) return false;
    for (int i = 0; i < count(rows); ++i) modes->row(i) *= from_real<Scalar>(share[i]);
    append_columns(entries_[k], subdomains_.patch(), rows, *modes, names_in(subdomains_[k].number));
    return true;
  }

  const OverlappingSubdomains<Scalar>& subdomains_;
  double threshold_;
  Factorizer<Scalar> cholesky_;
  std::vector<BasisEntries<Scalar>> entries_;
};

}  // namespace septum::detail
