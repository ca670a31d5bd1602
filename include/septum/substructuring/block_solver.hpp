#pragma once

#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/decomposition/find_kernel.hpp>
#include <septum/decomposition/operator_base.hpp>
#include <septum/local/library_threads.hpp>
#include <septum/local/null_space_correction.hpp>

namespace septum::detail {

/// Collective. The vectors of little energy on the rows of each subdomain.
template <ScalarType Scalar, Communicator Comm>
std::vector<DenseMatrix<Scalar>> local_smooth_modes(const SystemMatrix<Scalar, Comm>& system) {
  const auto& a = system.matrix();
  return distribute_columns(a.restriction(),
                            system.smooth_modes(a.block_size() <= most_fields ? a.block_size() : 1));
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
    std::vector<int> rows(whole.rows);
    std::iota(rows.begin(), rows.end(), 0);
    return factorize(whole, rows);
  }
};

/// Collective. As for_each_subdomain, for work that factorizes with `back_end`.
template <ScalarType Scalar, Communicator Comm, class Work>
void factorize_each(const DistributedMatrix<Scalar, Comm>& a, const BackEnd<Scalar>& back_end,
                    const Work& work) {
  const Team team = back_end.any_thread ? a.team() : Team();
  const OnlyTeamThreads only(team);
  for_each_numbered(a.comm(), team, a.subdomains(), a.subdomain_number(0), work);
}

}  // namespace septum::detail
