#pragma once

#include <array>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/dual_primal/bddc_level.hpp>
#include <septum/detail/krylov/iteration.hpp>
#include <septum/detail/mortar/mortar_bddc.hpp>
#include <septum/detail/mortar/substructuring.hpp>
#include <septum/mortar/solver_options.hpp>

namespace septum::detail {

/// A skeleton system with its preconditioner. All members except the accessors are collective.
template <ScalarType Scalar>
class MortarSetUp {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  using Terms = MortarTerms<Scalar>;
  using Auxiliary = std::shared_ptr<const std::vector<VertexBasis<Scalar>>>;

  /// `auxiliary` is null except for p3. A factorizer remembers its orderings, so a refresh hands in the old
  /// one. A regrid hands in the old skeleton too.
  MortarSetUp(const SystemMatrix<Scalar>& system, std::shared_ptr<const Terms> terms,
              MortarSolverOptions options, Auxiliary auxiliary, Factorizer<Scalar> factorize = {},
              const SkeletonSystem<Scalar>* previous = nullptr)
      : options_(std::move(options)),
        auxiliary_(std::move(auxiliary)),
        factorize_(factorize ? std::move(factorize)
                             : checked_factorizer(system.matrix(), *terms, options_, auxiliary_ != nullptr)) {
    const bool bddc = options_.method == MortarMethod::bddc;
    const bool allow_single = options_.precision != Precision::full;
    skeleton_ = std::make_unique<SkeletonSystem<Scalar>>(system, std::move(terms), !bddc, factorize_,
                                                         options_.dense_limit, previous);
    if (bddc) {
      preconditioner_ = std::make_unique<MortarBddc<Scalar>>(*skeleton_, factorize_, allow_single);
    } else {
      preconditioner_ = std::make_unique<Substructuring<Scalar>>(*skeleton_, options_, auxiliary_.get());
    }
    rounding_errors_ = skeleton_->finish([&](int k) { return preconditioner_->is_single(k); });
    preconditioner_->set_coarse_solver(BddcLevel<Scalar>::coarse_solver(
        preconditioner_->take_terms(), CoarseUse::approximate, matrix(),
        {{.precision = options_.precision,
          .levels = options_.method == MortarMethod::p ? 2 : options_.levels},
         {factorize_}},
        local_bytes()));
    g_ = u_ = Vector<Scalar>::Zero(skeleton_->size());
    summary_ = summarize();
  }

  /// The vertex bases of `parts`: the subdomains of `terms` on other grids, which get the same masters.
  static Auxiliary auxiliary_bases(MortarParts<Scalar> parts, const DistributedMatrix<Scalar>& a,
                                   const Terms& terms, const MortarSolverOptions& options) {
    return on_auxiliary_grids([&] {
      const Factorizer<Scalar> factorize = checked_factorizer(a, terms, options, true);
      const ConstrainedSpace<>& space = terms.space();
      collectively(a.comm(), [&] {
        if (count(parts.values) != a.subdomains())
          fail("there are ", parts.values.size(), " for this rank's ", a.subdomains(), " subdomains");
      });
      a.for_each_subdomain([&](int k) {
        std::vector<MortarSide>& sides = parts.geometry[k].sides;
        const auto agrees = [&](const Side& side) {
          return sides[side.position].neighbour == side.neighbour;
        };
        if (count(sides) != space[k].listed_sides || !std::ranges::all_of(space[k].sides, agrees))
          fail("list the same sides as for the operator, in the same order");
        for (const Side& side : space[k].sides) sides[side.position].role = side.role;
      });
      const auto coarse = Terms::of(MakeMortarTerms<Scalar>::run(std::move(parts), space.options(),
                                                                 space.multipliers(), a.team(), a.comm()));
      SkeletonSystem<Scalar> skeleton(coarse->make_operator()->system(), coarse, true, factorize,
                                      options.dense_limit);
      std::vector<VertexBasis<Scalar>> bases(a.subdomains());
      a.for_each_subdomain([&](int k) { bases[k] = {skeleton, k, true}; });
      return std::make_shared<const std::vector<VertexBasis<Scalar>>>(std::move(bases));
    });
  }

  /// The set-up for other values on the same geometry and pattern.
  [[nodiscard]] MortarSetUp refreshed(const SystemMatrix<Scalar>& system, std::shared_ptr<const Terms> terms,
                                      Auxiliary auxiliary) const {
    matrix().for_each_subdomain(
        [&](int k) { skeleton_->sides(k).check_unchanged(terms->space()[k].prints); });
    return {system, std::move(terms), options_, std::move(auxiliary), factorize_};
  }

  /// The set-up for any other operator, which shares the subdomains that are unchanged.
  [[nodiscard]] MortarSetUp regridded(const SystemMatrix<Scalar>& system,
                                      std::shared_ptr<const Terms> terms) const {
    if (auxiliary_)
      fail(
          "MortarMethod::p3 cannot regrid, since its auxiliary grids have the old masters; build a new "
          "solver");
    checked_factorizer(system.matrix(), *terms, options_, false);
    return {system, std::move(terms), options_, nullptr, factorize_, skeleton_.get()};
  }

  /// Sets d to about A^-1 r, by an iteration on the skeleton. The extension leaves no residual in the
  /// interiors, so the residual on the skeleton is the whole residual.
  Status correct(Iteration<Scalar>& iteration, ConstView r, View d, const Pass& pass) {
    SkeletonSystem<Scalar>& s = *skeleton_;
    LinearSystem<Scalar> reduced{s.space(), [&](ConstView v, View y) { s.apply(v, y); }, &s.null_space()};
    if (summary_.single_precision_subdomains > 0) {
      reduced.apply_rounded = [&](const auto& v, const auto& y) {
        for (int c = 0; c < v.size(); ++c) s.apply(v[c], y[c], Accuracy::rounded);
      };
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

  /// z = M r on all unknowns: M = M_I + (I - M_I A) M_G (I - A M_I), where M_I solves on the interiors.
  void apply(ConstView r, View z) const {
    skeleton_->condense(r, view(g_));
    preconditioner_->apply(view(g_), view(u_));
    skeleton_->extend(view(u_), z);
  }

  [[nodiscard]] const DistributedMatrix<Scalar>& matrix() const { return skeleton_->matrix(); }
  [[nodiscard]] SkeletonSystem<Scalar>& skeleton() const { return *skeleton_; }
  [[nodiscard]] SkeletonPreconditioner<Scalar>& preconditioner() const { return *preconditioner_; }
  [[nodiscard]] const MortarSolverOptions& options() const { return options_; }
  [[nodiscard]] const Auxiliary& auxiliary() const { return auxiliary_; }
  [[nodiscard]] const Summary& summary() const { return summary_; }

 private:
  /// Checks the options, and returns the factorization that they ask for.
  static Factorizer<Scalar> checked_factorizer(const DistributedMatrix<Scalar>& a, const Terms& terms,
                                               const MortarSolverOptions& options, bool has_auxiliary) {
    const bool agreed = same_on_all_ranks(a.comm(), options.method, options.alpha, options.levels);
    Factorizer<Scalar> factorize;
    collectively(a.comm(), [&] {
      if (!agreed) fail("the ranks gave different values of levels, method or alpha");
      check_levels(options.levels);
      if (!(options.alpha >= 0 && is_finite(options.alpha)))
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
          fail("the methods p, p1, p2 and p3 are for two dimensions; choose MortarMethod::bddc");
      }
      factorize = CholeskySolvers<Scalar>::choose(options.local_solver);
    });
    return factorize;
  }

  /// What an iteration reads, apart from the coarse solve.
  [[nodiscard]] GlobalIndex local_bytes() const {
    return matrix().sum_over_subdomains([&](int k) {
      return skeleton_->part(k).schur_bytes() + 2 * skeleton_->local(k).q.bytes() + preconditioner_->bytes(k);
    });
  }

  [[nodiscard]] Summary summarize() const {
    constexpr std::array names{"mortar BDDC", "mortar P1", "mortar P2", "mortar P3", "mortar P"};
    const auto& a = matrix();
    const auto& m = *preconditioner_;
    Summary summary{
        .method = names.at(static_cast<std::size_t>(options_.method)),
        .unknowns = a.global_size(),
        .subdomains = a.subdomain_count(),
        .interface_size = global_count(a.comm(), skeleton_->size()),
        .kernel_dimension = skeleton_->system().null_space().dimension(),
        .dense_subdomains = a.sum_over_subdomains([&](int k) { return skeleton_->part(k).is_dense(); }),
        .single_precision_subdomains = a.sum_over_subdomains([&](int k) { return m.is_single(k); }),
        .shifted_subdomains = a.sum_over_subdomains([&](int k) { return m.is_shifted(k); }),
        .bytes_per_iteration =
            local_bytes() + global_count(a.comm(), static_cast<GlobalIndex>(m.coarse().bytes()))};
    m.coarse().describe(summary);
    if (const GlobalIndex kept = global_count(a.comm(), skeleton_->kept()); kept > 0)
      summary.method += message(", with ", kept, " subdomains kept");
    return summary;
  }

  MortarSolverOptions options_;
  Auxiliary auxiliary_;
  Factorizer<Scalar> factorize_;
  std::unique_ptr<SkeletonSystem<Scalar>> skeleton_;
  std::unique_ptr<SkeletonPreconditioner<Scalar>> preconditioner_;
  Vector<Scalar> rounding_errors_;
  mutable Vector<Scalar> g_;
  mutable Vector<Scalar> u_;
  Summary summary_;
};

}  // namespace septum::detail
