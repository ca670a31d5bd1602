#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include <septum/detail/local/checked_factor.hpp>
#include <septum/detail/local/general_solvers.hpp>
#include <septum/detail/schwarz/overlapping_subdomains.hpp>
#include <septum/detail/schwarz/schwarz_api.hpp>
#include <septum/detail/schwarz/thresholds.hpp>

namespace septum::detail {

/// Minus the sum of each row's cut couplings within its own field. Taking that off the diagonal gives back
/// the row sums of the whole matrix, and so stands in for a Neumann condition.
template <ScalarType Scalar>
std::vector<Scalar> cut_stiffness(const OverlappingSubdomains<Scalar>& subdomains, std::span<const int> rows,
                                  const SplitRows<Scalar>& split) {
  std::vector<Scalar> stiffness(rows.size(), 0);
  for (const auto& [i, position, value] : split.cut) {
    if (subdomains.field(position) == subdomains.field(rows[i])) stiffness[i] -= value;
  }
  return stiffness;
}

/// The 1-norm of each row, with the sign of its diagonal, or 1 for a row of zeros.
template <ScalarType Scalar>
std::vector<double> signed_row_sizes(const SplitRows<Scalar>& split) {
  std::vector<double> sizes(split.inside.rows, 0);
  split.inside.for_each([&](int i, int /*j*/, Scalar value) { sizes[i] += std::abs(value); });
  for (const auto& coupling : split.cut) sizes[coupling.row] += std::abs(coupling.value);
  for (int i = 0; i < count(sizes); ++i) {
    sizes[i] = sizes[i] == 0 ? 1 : std::copysign(sizes[i], std::real(split.inside.at(i, i)));
  }
  return sizes;
}

/// The Robin parameter times h. It goes as (H / h)^(-1/2), like the optimum for straight interfaces. Without
/// overlap there is nothing for a Robin condition to act on.
inline double suggested_robin(int unknowns, int on_boundary, int overlap) {
  return overlap == 0 ? 1
                      : overlapping_robin_factor * std::sqrt(static_cast<double>(on_boundary) / unknowns) /
                            std::cbrt(overlap);
}

/// The absorbing condition du/dn = (i k - p) u, for a wave that gains the given phase in a mesh step.
template <ScalarType Scalar>
TransferRule<Scalar> absorbing_transfer([[maybe_unused]] double phase) {
  Scalar imaginary = 0;
  if constexpr (is_complex<Scalar>) imaginary.imag(static_cast<Real<Scalar>>(phase));
  return [imaginary](const Boundary<Scalar>& boundary) {
    const Scalar factor = from_real<Scalar>(evanescent_share * boundary.suggested) + imaginary;
    const int n = count(boundary.indices);
    CsrMatrix<Scalar> term{n, n, sequence(n + 1), sequence(n), {}};
    for (const Scalar stiffness : boundary.stiffness) term.values.push_back(factor * stiffness);
    return term;
  };
}

/// The same with the median over a subdomain's rows, since those next to a boundary sum to something else.
template <ScalarType Scalar>
TransferRule<Scalar> absorbing_transfer(std::span<const double> phases, std::span<const int> rows) {
  std::vector<double> own(rows.size());
  std::ranges::transform(rows, own.begin(), [&](int position) { return phases[position]; });
  const auto middle = own.begin() + count(own) / 2;
  std::nth_element(own.begin(), middle, own.end());
  return absorbing_transfer<Scalar>(own.empty() ? 0 : *middle);
}

/// The subdomain's matrix with the transfer's condition in place of the Dirichlet one.
template <ScalarType Scalar>
CsrMatrix<Scalar> with_transfer(const OverlappingSubdomains<Scalar>& subdomains, int k,
                                const SplitRows<Scalar>& split, const TransferRule<Scalar>& transfer) {
  const std::vector<int>& rows = subdomains[k].rows;
  const std::vector<Scalar> all_stiffness = cut_stiffness(subdomains, rows, split);
  std::vector<int> boundary;
  std::vector<GlobalIndex> beyond(rows.size());  // the home of each row's strongest cut coupling
  double strongest = 0;
  for (const auto& [row, position, value] : split.cut) {
    const bool is_first = boundary.empty() || boundary.back() != row;
    if (is_first) boundary.push_back(row);
    if (!is_first && std::abs(value) <= strongest) continue;
    strongest = std::abs(value);
    beyond[row] = subdomains.home(position);
  }
  if (boundary.empty()) return split.inside;
  std::ranges::sort(boundary, {}, [&](int i) { return subdomains.index(rows[i]); });
  std::vector<GlobalIndex> indices;
  std::vector<GlobalIndex> neighbours;
  std::vector<Scalar> stiffness;
  for (const int i : boundary) {
    neighbours.push_back(beyond[i]);
    indices.push_back(subdomains.index(rows[i]));
    stiffness.push_back(all_stiffness[i]);
  }
  const CsrMatrix<Scalar> term =
      transfer({subdomains[k].number, -1, indices, subdomains.matrix().block_size(), stiffness,
                suggested_robin(count(rows), count(boundary), subdomains.overlap()), neighbours});
  return CsrMatrix<Scalar>::from_entries(count(rows), count(rows), [&](auto&& visit) {
    split.inside.for_each(visit);
    for (const int i : boundary) visit(i, i, -all_stiffness[i]);
    term.for_each([&](int i, int j, Scalar value) { visit(boundary[i], boundary[j], value); });
  });
}

/// One subdomain's factorized matrix.
template <ScalarType Scalar>
struct LocalProblem {
  std::unique_ptr<Factor<Scalar>> factor;
  std::vector<typename SplitRows<Scalar>::Coupling> cut;
  bool single = false;
  bool shifted = false;
  /// Whether a transfer or the solver left the solve other than Hermitian.
  bool non_hermitian = false;
  /// The matrix itself, if the factor is inexact and a sweep needs residuals.
  CsrMatrix<Scalar> inside = {};
};

/// Collective. transfer_of(k) is the condition of subdomain k; an empty one is Dirichlet's.
template <ScalarType Scalar>
std::vector<LocalProblem<Scalar>> factorize_subdomains(
    const OverlappingSubdomains<Scalar>& subdomains,
    const std::function<TransferRule<Scalar>(int)>& transfer_of, const BackEnd<Scalar>& back_end,
    bool allow_single, bool for_sweeps) {
  std::vector<LocalProblem<Scalar>> problems(subdomains.size());
  subdomains.for_each(
      [&](int k, const auto& split_rows) {
        SplitRows<Scalar> split = split_rows(subdomains[k].rows);
        const TransferRule<Scalar> transfer = transfer_of(k);
        if (transfer) split.inside = with_transfer(subdomains, k, split, transfer);
        auto checked = factorize_checked(split.inside, signed_row_sizes(split), {}, back_end.factorize,
                                         working_precision_margin / epsilon<Scalar>);
        if (!checked.factor) {
          fail<UnsuitableMatrix>(
              "the matrix cannot be factorized: it is singular, or not positive definite for CHOLMOD, or a "
              "solver of your own returned false or NaN; try more overlap, or another solver");
        }
        const bool single = allow_single && !split.cut.empty() &&
                            checked.amplification < max_single_sweep_amplification &&
                            checked.factor->narrow();
        const bool non_hermitian =
            checked.factor->is_non_hermitian() || (transfer && !is_hermitian(split.inside));
        problems[k] = {std::move(checked.factor), std::move(split.cut), single, checked.shifted,
                       non_hermitian};
        if (for_sweeps && !back_end.exact) problems[k].inside = std::move(split.inside);
      },
      back_end.any_thread);
  return problems;
}

}  // namespace septum::detail
