#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/coarse/coarse_solver.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>

namespace septum::detail {

/// A coarse matrix that stays distributed. Its terms are added up in groups, which become the subdomains of a
/// further level, and a solve is one application of a preconditioner for that level.
template <ScalarType Scalar>
class CoarseLevel final : public CoarseSolver<Scalar> {
 public:
  struct Inverse {
    std::function<void(std::span<const Scalar> r, std::span<Scalar> z)> apply;
    Summary summary;
  };

  /// The matrix that it gets has the terms' null space, their smooth modes as its near null space, and their
  /// scales as the coefficients of its rows.
  using MakeInverse = std::function<Inverse(const SystemMatrix<Scalar>&)>;

  /// Collective. The sum of the terms, with a subdomain for each group. Takes the matrices out of `terms`.
  static DistributedMatrix<Scalar> in_groups(std::vector<CoarseTerm<Scalar>>& terms, const TermGroups& groups,
                                             const Comm& comm, Team team) {
    IndexMaps maps;
    std::vector<CsrMatrix<Scalar>> matrices;
    std::vector<std::vector<double>> scales;
    for (CoarseTerm<Scalar>& sum : merge_terms(terms, groups, comm, team)) {
      maps.push_back(std::move(sum.indices));
      matrices.push_back(std::move(sum.matrix));
      scales.push_back(std::move(sum.scale));
    }
    return {Form::subassembled, Restriction(maps, comm, team), std::move(matrices), 1, std::move(scales)};
  }

  /// Collective. Of `terms` it takes all but the matrices.
  CoarseLevel(std::vector<CoarseTerm<Scalar>> terms, DistributedMatrix<Scalar> matrix,
              const MakeInverse& make_inverse)
      : CoarseSolver<Scalar>(Funnel(indices_of(terms), matrix.comm(), matrix.team(),
                                    [&](auto indices) { return owners_in(matrix, indices); })),
        rhs_(matrix.owned_size()),
        reports_bytes_(matrix.comm().rank() == 0) {
    NullSpaceRows<Scalar> rows = this->gather_null_space(terms);
    const auto components = static_cast<int>(global_max(matrix.comm(), rows.components()));
    NullSpace<Scalar> null_space(std::move(rows), components, matrix.comm(), matrix.team());
    auto modes = std::make_shared<const DenseMatrix<Scalar>>(
        this->gather_columns(terms, [](const auto& term) -> const auto& { return term.smooth_modes; }));
    const SystemMatrix<Scalar> system(std::move(matrix), std::move(null_space), std::move(modes));
    terms = {};
    inverse_ = make_inverse(system);
  }

  void describe(Summary& method) const override {
    CoarseSolver<Scalar>::describe(method);
    if (inverse_.summary.coarse_size == 0) return;
    method.levels = 1 + inverse_.summary.levels;
    method.coarsest_size = inverse_.summary.coarsest_size;
  }

  [[nodiscard]] std::size_t bytes() const override {
    return reports_bytes_ ? inverse_.summary.bytes_per_iteration : 0;
  }
  /// The next level accounts for itself.
  [[nodiscard]] std::size_t stored_bytes() const override { return 0; }

 private:
  void solve_whole() override {
    for (int c = 0; c < this->columns(); ++c) {
      std::ranges::copy(this->whole(c), rhs_.begin());
      inverse_.apply(rhs_, this->whole(c));
    }
  }

  [[nodiscard]] bool is_distributed() const override { return true; }

  /// Collective. A rank that only asks posts a value above all ranks.
  static std::vector<int> owners_in(const DistributedMatrix<Scalar>& matrix,
                                    std::span<const GlobalIndex> indices) {
    const Comm& comm = matrix.comm();
    std::vector<Record> records;
    for (const GlobalIndex index : matrix.owned_indices()) records.push_back({index, comm.rank()});
    for (const GlobalIndex index : indices) records.push_back({index, comm.size()});
    records = rendezvous(comm, std::move(records));
    std::vector<int> owners;
    owners.reserve(indices.size());
    for (const GlobalIndex index : indices)
      owners.push_back(static_cast<int>(std::ranges::lower_bound(records, index, {}, &Record::key)->value));
    return owners;
  }

  Inverse inverse_;
  std::vector<Scalar> rhs_;
  bool reports_bytes_;
};

}  // namespace septum::detail
