#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/find_null_space.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/local/library_threads.hpp>
#include <septum/detail/local/null_space_correction.hpp>

namespace septum::detail {

/// Collective. The vectors of little energy on the rows of each subdomain.
template <ScalarType Scalar>
std::vector<DenseMatrix<Scalar>> local_smooth_modes(const SystemMatrix<Scalar>& system) {
  const auto& a = system.matrix();
  return distribute_columns(a.restriction(),
                            system.smooth_modes(a.fields().count() <= max_fields ? a.fields().count() : 1));
}

/// Solves with principal submatrices of one subdomain's matrix. An inexact back end is made exact on the
/// subdomain's smooth modes.
template <ScalarType Scalar>
struct BlockSolver {
  const BackEnd<Scalar>& back_end;
  const Grouping& pieces;
  /// On all rows of the subdomain; null for no correction.
  const DenseMatrix<Scalar>* modes = nullptr;
  /// Whether an inexact solve must stay below the exact one.
  bool damp = false;

  /// `block` lives on `rows` of the subdomain. Returns null if the back end does.
  [[nodiscard]] std::unique_ptr<Factor<Scalar>> factorize(const CsrMatrix<Scalar>& block,
                                                          std::span<const int> rows) const {
    auto factor = back_end.factorize(block);
    if (!factor || back_end.exact) return factor;
    const double weight = damp ? damping_for(block, *factor) : 1;
    std::vector<int> piece_of(rows.size());
    for (int i = 0; i < count(rows); ++i) piece_of[i] = pieces.group_of[rows[i]];
    const DenseMatrix<Scalar> chosen =
        modes != nullptr ? rows_of(*modes, rows) : DenseMatrix<Scalar>(count(rows), 0);
    return std::make_unique<NullSpaceCorrection<Scalar>>(block, std::move(factor), weight, chosen, piece_of);
  }

  /// For a matrix on all rows.
  [[nodiscard]] std::unique_ptr<Factor<Scalar>> factorize(const CsrMatrix<Scalar>& whole) const {
    return factorize(whole, sequence(whole.rows));
  }
};

/// Calls work(k) for the listed subdomains of this rank, where that factorizes with `back_end`. An error
/// names its subdomain.
template <ScalarType Scalar>
void factorize_listed(const DistributedMatrix<Scalar>& a, const BackEnd<Scalar>& back_end,
                      std::span<const int> listed, FunctionRef<int> work) {
  const Team team = back_end.any_thread ? a.team() : Team();
  const OnlyTeamThreads only;
  team.for_each(count(listed), [&](int task, int) {
    in_subdomain(a.subdomain_number(listed[task]), [&] { work(listed[task]); });
  });
}

/// Collective. The same for all subdomains, with errors thrown on all ranks.
template <ScalarType Scalar>
void factorize_each(const DistributedMatrix<Scalar>& a, const BackEnd<Scalar>& back_end,
                    FunctionRef<int> work) {
  collectively(a.comm(), [&] { factorize_listed(a, back_end, sequence(a.subdomains()), work); });
}

}  // namespace septum::detail
