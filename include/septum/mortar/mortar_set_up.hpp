#pragma once

#include <array>
#include <bit>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/krylov/iteration.hpp>
#include <septum/mortar/mortar_bddc.hpp>
#include <septum/mortar/solver_options.hpp>
#include <septum/mortar/substructuring.hpp>

namespace septum::detail {

/// A skeleton system with its preconditioner. All members but the accessors are collective.
template <ScalarType Scalar, Communicator Comm>
class MortarSetUp {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  using Terms = MortarTerms<Scalar, Comm>;
  using Auxiliary = std::shared_ptr<const std::vector<VertexBasis<Scalar>>>;

  /// `auxiliary` is null but for p3. A factorizer remembers its orderings, so a refresh hands in the old one.
  MortarSetUp(const SystemMatrix<Scalar, Comm>& system, std::shared_ptr<const Terms> terms,
              MortarSolverOptions options, Auxiliary auxiliary, Factorizer<Scalar> factorize = {});

  /// The vertex bases of `parts`: the subdomains of `terms` on other grids, which get the same masters.
  static Auxiliary auxiliary_bases(CheckedMortarSubdomains<Scalar> parts,
                                   const DistributedMatrix<Scalar, Comm>& a, const Terms& terms,
                                   const MortarSolverOptions& options);

  /// The set-up for other values on the same geometry and pattern.
  [[nodiscard]] MortarSetUp refreshed(const SystemMatrix<Scalar, Comm>& system,
                                      std::shared_ptr<const Terms> terms, Auxiliary auxiliary) const;

  /// Sets d to about A^-1 r, by an iteration on the skeleton.
  Status correct(Iteration<Scalar, Comm>& iteration, ConstView r, View d, const Pass& pass);

  /// z = M r on all unknowns: M = M_I + (I - M_I A) M_G (I - A M_I), where M_I solves on the interiors.
  void apply(ConstView r, View z) const;

  [[nodiscard]] const DistributedMatrix<Scalar, Comm>& matrix() const { return skeleton_->matrix(); }
  [[nodiscard]] SkeletonSystem<Scalar, Comm>& skeleton() const { return *skeleton_; }
  [[nodiscard]] SkeletonPreconditioner<Scalar>& preconditioner() const { return *preconditioner_; }
  [[nodiscard]] const MortarSolverOptions& options() const { return options_; }
  [[nodiscard]] const Auxiliary& auxiliary() const { return auxiliary_; }
  [[nodiscard]] const Summary& summary() const { return summary_; }

 private:
  /// Checks the options, and returns the factorization that they ask for.
  static Factorizer<Scalar> checked_factorizer(const DistributedMatrix<Scalar, Comm>& a, const Terms& terms,
                                               const MortarSolverOptions& options, bool has_auxiliary) {
    const bool agreed =
        same_on_all_ranks(a.comm(), options.method, std::bit_cast<std::int64_t>(options.alpha));
    Factorizer<Scalar> factorize;
    collectively(a.comm(), [&] {
      if (!agreed) fail("the ranks gave different values of method or alpha");
      if (!(options.alpha >= 0 && std::isfinite(options.alpha)))
        fail("alpha is ", options.alpha, "; give a positive number, or 0 for the default");
      if (options.dense_limit < 0) fail("dense_limit is ", options.dense_limit, "; it cannot be negative");
      if (has_auxiliary && options.method != MortarMethod::p3)
        fail("only MortarMethod::p3 takes them; choose it, or leave them out");
      if (!has_auxiliary && options.method == MortarMethod::p3)
        fail(
            "MortarMethod::p3 needs the subdomains on coarse auxiliary grids; pass them after the operator, "
            "or choose p2");
      for (int k = 0; k < a.subdomains() && options.method != MortarMethod::bddc; ++k) {
        if (std::ranges::count(terms.space()[k].sides, 2, &Side::dimension) > 0)
          fail("the methods p1, p2 and p3 are for two dimensions; choose MortarMethod::bddc");
      }
      factorize = CholeskySolvers<Scalar>::choose(options.local_solver);
    });
    return factorize;
  }

  void summarize() {
    constexpr std::array names{"mortar BDDC", "mortar P1", "mortar P2", "mortar P3"};
    const auto& a = matrix();
    summary_.method = names.at(static_cast<std::size_t>(options_.method));
    summary_.unknowns = a.global_size();
    summary_.subdomains = a.subdomain_count();
    summary_.interface_size = global_count(a.comm(), skeleton_->size());
    summary_.kernel_dimension = skeleton_->system().kernel().dimension();
    summary_.dense_subdomains = a.sum_over_subdomains([&](int k) { return skeleton_->part(k).is_dense(); });
    summary_.single_precision_subdomains =
        a.sum_over_subdomains([&](int k) { return preconditioner_->is_single(k); });
    summary_.bytes_per_iteration = a.sum_over_subdomains(
        [&](int k) { return skeleton_->part(k).schur_bytes() + 2 * skeleton_->local(k).q.bytes(); });
    preconditioner_->describe(summary_);
    summary_.levels = summary_.coarse_size > 0 ? 2 : 1;
    summary_.coarsest_size = summary_.coarse_size;
  }

  MortarSolverOptions options_;
  Auxiliary auxiliary_;
  Factorizer<Scalar> factorize_;
  std::unique_ptr<SkeletonSystem<Scalar, Comm>> skeleton_;
  std::unique_ptr<SkeletonPreconditioner<Scalar>> preconditioner_;
  Vector<Scalar> rounding_errors_;
  mutable Vector<Scalar> g_;
  mutable Vector<Scalar> u_;
  Summary summary_;
};

template <ScalarType Scalar, Communicator Comm>
MortarSetUp<Scalar, Comm>::MortarSetUp(const SystemMatrix<Scalar, Comm>& system,
                                       std::shared_ptr<const Terms> terms, MortarSolverOptions options,
                                       Auxiliary auxiliary, Factorizer<Scalar> factorize)
    : options_(std::move(options)),
      auxiliary_(std::move(auxiliary)),
      factorize_(factorize ? std::move(factorize)
                           : checked_factorizer(system.matrix(), *terms, options_, auxiliary_ != nullptr)) {
  const bool bddc = options_.method == MortarMethod::bddc;
  const bool allow_single = options_.precision != Precision::full;
  skeleton_ = std::make_unique<SkeletonSystem<Scalar, Comm>>(system, std::move(terms), !bddc, factorize_,
                                                             options_.dense_limit);
  if (bddc) {
    preconditioner_ = std::make_unique<MortarBddc<Scalar, Comm>>(*skeleton_, factorize_, allow_single);
  } else {
    const SubstructuringChoice<Scalar> choice{options_.method == MortarMethod::p1, options_.alpha,
                                              auxiliary_.get()};
    preconditioner_ =
        std::make_unique<Substructuring<Scalar, Comm>>(*skeleton_, choice, factorize_, allow_single);
  }
  rounding_errors_ = skeleton_->finish([&](int k) { return preconditioner_->is_single(k); });
  g_ = u_ = Vector<Scalar>::Zero(skeleton_->size());
  summarize();
}

template <ScalarType Scalar, Communicator Comm>
auto MortarSetUp<Scalar, Comm>::refreshed(const SystemMatrix<Scalar, Comm>& system,
                                          std::shared_ptr<const Terms> terms, Auxiliary auxiliary) const
    -> MortarSetUp {
  matrix().for_each_subdomain(
      [&](int k) { skeleton_->sides(k).check_unchanged(terms->space()[k].fingerprint); });
  return {system, std::move(terms), options_, std::move(auxiliary), factorize_};
}

template <ScalarType Scalar, Communicator Comm>
auto MortarSetUp<Scalar, Comm>::auxiliary_bases(CheckedMortarSubdomains<Scalar> parts,
                                                const DistributedMatrix<Scalar, Comm>& a, const Terms& terms,
                                                const MortarSolverOptions& options) -> Auxiliary {
  const Factorizer<Scalar> factorize = checked_factorizer(a, terms, options, true);
  const ConstrainedSpace<Comm>& space = terms.space();
  collectively(a.comm(), [&] {
    if (count(parts.values) != a.subdomains())
      fail("there are ", parts.values.size(), " for this rank's ", a.subdomains(), " subdomains");
  });
  a.for_each_subdomain([&](int k) {
    std::vector<MortarSide>& sides = parts.geometry[k].sides;
    const auto agrees = [&](const Side& side) { return sides[side.position].neighbour == side.neighbour; };
    if (count(sides) != space[k].listed_sides || !std::ranges::all_of(space[k].sides, agrees))
      fail("list the same sides as for the operator, in the same order");
    for (const Side& side : space[k].sides) sides[side.position].role = side.role;
  });
  const auto coarse = Terms::make(std::move(parts), space.options(), space.multipliers(), a.team(), a.comm());
  SkeletonSystem<Scalar, Comm> skeleton(coarse->system(a.team(), a.comm()), coarse, true, factorize,
                                        options.dense_limit);
  std::vector<VertexBasis<Scalar>> bases(a.subdomains());
  a.for_each_subdomain([&](int k) { bases[k] = {skeleton, k, true}; });
  return std::make_shared<const std::vector<VertexBasis<Scalar>>>(std::move(bases));
}

/// The extension leaves no residual in the interiors, so that of the skeleton is the whole residual.
template <ScalarType Scalar, Communicator Comm>
Status MortarSetUp<Scalar, Comm>::correct(Iteration<Scalar, Comm>& iteration, ConstView r, View d,
                                          const Pass& pass) {
  SkeletonSystem<Scalar, Comm>& s = *skeleton_;
  LinearSystem<Scalar, Comm> reduced{s.space(), [&](ConstView v, View y) { s.apply(v, y); }, &s.kernel()};
  if (summary_.single_precision_subdomains > 0) {
    reduced.apply_rounded = [&](ConstView v, View y) { s.apply(v, y, Accuracy::rounded); };
    reduced.rounding_errors = const_view(rounding_errors_);
  }
  s.condense(r, view(g_));
  const Status status = iteration.run(
      reduced, [&](ConstView v, View z) { preconditioner_->apply(v, z); }, view(g_), view(u_), pass);
  s.extend(view(u_), d);
  // Without a skeleton the solve is direct, which is a perfect preconditioner.
  if (summary_.interface_size == 0) pass.report.lambda_min = pass.report.lambda_max = 1;
  return status;
}

template <ScalarType Scalar, Communicator Comm>
void MortarSetUp<Scalar, Comm>::apply(ConstView r, View z) const {
  skeleton_->condense(r, view(g_));
  preconditioner_->apply(view(g_), view(u_));
  skeleton_->extend(view(u_), z);
}

}  // namespace septum::detail
