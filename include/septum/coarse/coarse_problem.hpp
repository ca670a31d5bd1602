#pragma once

#include <memory>
#include <utility>
#include <vector>

#include <septum/coarse/coarse_solver.hpp>
#include <septum/local/checked_factor.hpp>
#include <septum/local/library_threads.hpp>

namespace septum::detail {

/// A coarse matrix that is gathered and factorized on one rank. A singular one is held fast in one row for
/// each kernel vector, which makes the solve a generalized inverse.
template <ScalarType Scalar, Communicator Comm>
class CoarseProblem final : public CoarseSolver<Scalar, Comm> {
 public:
  /// Collective. Shared unknowns belong to the lower rank, so the last has the least other work.
  CoarseProblem(std::vector<CoarseTerm<Scalar>> terms, const Factorizer<Scalar>& factorize, bool allow_single,
                const Comm& comm, Team team)
      : CoarseSolver<Scalar, Comm>(terms, comm, team, [&](auto indices) {
          return std::vector<int>(indices.size(), comm.size() - 1);
        }) {
    const KernelRows<Scalar> kernel = this->gather_kernel(terms);
    TermGroups all{std::vector<GlobalIndex>(terms.size(), 0), std::vector<GlobalIndex>(comm.size() + 1, 0)};
    all.first.back() = 1;
    std::vector<CoarseTerm<Scalar>> sums = merge_terms(terms, all, comm, team);
    terms.clear();
    sums.resize(1);
    const CoarseTerm<Scalar>& sum = sums[0];
    const OnlyTeamThreads one_thread{Team()};
    collectively(comm, [&] {
      auto checked = factorize_checked(sum.matrix, sum.scale, kernel.anchors(sum.scale), factorize,
                                       largest_regular_amplification<Scalar>());
      if (!checked.factor)
        fail<UnsuitableMatrix>("the coarse matrix is indefinite, so the matrix is not positive semidefinite");
      factor_ = std::move(checked.factor);
      if (allow_single && factor_tolerates_single(checked.amplification)) factor_->narrow();
    });
  }

  void solve() override { factor_->solve(this->whole()); }
  [[nodiscard]] bool is_distributed() const override { return false; }
  [[nodiscard]] std::size_t bytes() const override { return factor_->bytes(); }

 private:
  std::unique_ptr<Factor<Scalar>> factor_;
};

}  // namespace septum::detail
