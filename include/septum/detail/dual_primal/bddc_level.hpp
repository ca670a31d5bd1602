#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/coarse/coarse_level.hpp>
#include <septum/detail/coarse/coarse_problem.hpp>
#include <septum/detail/coarse/levels.hpp>
#include <septum/detail/decomposition/scaled_system.hpp>
#include <septum/detail/dual_primal/partial_assembly.hpp>
#include <septum/detail/krylov/inner_solve.hpp>

namespace septum::detail {

/// What a method needs of its coarse solver.
enum class CoarseUse {
  /// Any good preconditioner will do.
  approximate,
  /// The same for a rounded operator, whose errors along the null space must not be magnified.
  approximate_in_range,
  /// It is part of the matrix that is iterated on.
  exact,
};

/// One level of BDDC, with the levels above it as its coarse solver. All members but the accessors are
/// collective.
template <ScalarType Scalar>
class BddcLevel {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  using Plan = DualPrimalPlan<Scalar>;

  /// In the plan's representation, or the first after it that fits the memory budget. With
  /// InterfaceProduct::schur it is ready for an iteration on the interface, if the interior solves are exact.
  /// `previous`, if not null, has the same pattern.
  static BddcLevel within_budget(const SystemMatrix<Scalar>& system, Plan plan, InterfaceProduct product,
                                 const BddcLevel* previous);

  /// A factorization on one rank, or BDDC on groups of the terms if the plan asks for that or it is the
  /// faster. An iteration on `a` reads `local_bytes` besides.
  static std::unique_ptr<CoarseSolver<Scalar>> coarse_solver(std::vector<CoarseTerm<Scalar>> terms,
                                                             CoarseUse use,
                                                             const DistributedMatrix<Scalar>& a,
                                                             const Plan& plan, GlobalIndex local_bytes);

  [[nodiscard]] BddcLevel refreshed(const SystemMatrix<Scalar>& system) const {
    return within_budget(system, plan().refreshed(matrix(), system.matrix()), product_, this);
  }

  /// On the interface: z = M_G r = R^T D (Z + Phi Sc^-1 Psi^H) D^H R r, where R stacks the R_k, and D and Z
  /// are block diagonal.
  void apply_on_interface(const Batch<ConstView>& r, const Batch<View>& z) const;

  /// On all unknowns: z = (M_I + (I - M_I A) M_G (I - A M_I)) r, where M_I solves on the interiors. With an
  /// inexact M_I, A stands for the matrix whose interior blocks M_I inverts exactly.
  void apply(ConstView r, View z) const;

  [[nodiscard]] SchurSystem<Scalar>& schur() const { return inverse_->schur(); }
  [[nodiscard]] const DistributedMatrix<Scalar>& matrix() const { return schur().matrix(); }
  [[nodiscard]] bool iterates_on_interface() const { return product_ == InterfaceProduct::schur; }
  [[nodiscard]] const SystemMatrix<Scalar>& system() const { return schur().system(); }
  [[nodiscard]] const Plan& plan() const { return inverse_->plan(); }
  [[nodiscard]] bool is_hermitian() const { return plan().gives_hermitian_inverse(); }
  [[nodiscard]] const Summary& summary() const { return summary_; }

 private:
  BddcLevel(const SystemMatrix<Scalar>& system, Plan plan, InterfaceProduct product,
            const BddcLevel* previous);

  /// What an iteration reads besides the preconditioner on the interface.
  [[nodiscard]] GlobalIndex other_bytes() const {
    return matrix().sum_over_subdomains([&](int k) {
      const Substructure<Scalar>& part = schur().part(k);
      if (iterates_on_interface()) return part.schur_bytes();
      return 2 * part.interior_bytes() + (plan().level == 1 ? part.matrix().bytes() : 0);
    });
  }

  InterfaceProduct product_;
  std::unique_ptr<PartialAssembly<Scalar>> inverse_;
  mutable LocalColumns<Scalar> r_;
  mutable LocalColumns<Scalar> z_;
  mutable Vector<Scalar> g_;
  mutable Vector<Scalar> u_;
  Summary summary_;
};

template <ScalarType Scalar>
BddcLevel<Scalar> BddcLevel<Scalar>::within_budget(const SystemMatrix<Scalar>& system, Plan plan,
                                                   InterfaceProduct product, const BddcLevel* previous) {
  const std::int64_t limit = plan.options().memory_budget;
  do {
    plan.budget = std::make_shared<MemoryBudget>(limit);
    try {
      return {system, plan, product, previous};
    } catch (const Error&) {
      if (!on_any_rank(system.comm(), plan.budget->is_exceeded())) throw;
    }
  } while (plan.step_down());
  fail("no form of BDDC that the options allow fits a memory_budget of ",
       global_max(system.comm(), plan.budget->is_exceeded() ? limit : 0),
       " bytes; raise it, use more ranks, or leave the local solvers automatic");
}

template <ScalarType Scalar>
BddcLevel<Scalar>::BddcLevel(const SystemMatrix<Scalar>& system, Plan plan, InterfaceProduct product,
                             const BddcLevel* previous)
    : product_(plan.dirichlet.exact ? product : InterfaceProduct::none),
      inverse_(std::make_unique<PartialAssembly<Scalar>>(
          system, std::move(plan), product_, Weighting::folded,
          previous != nullptr ? previous->inverse_.get() : nullptr)),
      r_(schur().restriction().template make_local<Scalar>()),
      z_(r_) {
  const Plan& own = this->plan();
  const GlobalIndex other = other_bytes();
  inverse_->set_coarse_solver(coarse_solver(
      inverse_->take_terms(), own.definite ? CoarseUse::approximate_in_range : CoarseUse::approximate,
      matrix(), own, inverse_->local_bytes() + other));
  summary_ = inverse_->summarize("BDDC");
  summary_.bytes_per_iteration += other;
}

template <ScalarType Scalar>
std::unique_ptr<CoarseSolver<Scalar>> BddcLevel<Scalar>::coarse_solver(std::vector<CoarseTerm<Scalar>> terms,
                                                                       CoarseUse use,
                                                                       const DistributedMatrix<Scalar>& a,
                                                                       const Plan& plan,
                                                                       GlobalIndex local_bytes) {
  const BddcOptions& options = plan.options();
  // A solver that was chosen for the coarse problem gets all of it.
  const int levels = options.levels == 0 && plan.has_chosen_coarse_solver ? 2 : options.levels;
  const auto groups =
      groups_of_next_level(terms, {levels, options.coarsening, plan.level, local_bytes}, a.comm(), a.team());
  if (!groups) {
    return std::make_unique<CoarseProblem<Scalar>>(std::move(terms), plan.coarse.factorize,
                                                   plan.allows_single(), a.comm(), a.team(),
                                                   use == CoarseUse::approximate_in_range);
  }
  const auto invert = [&](const SystemMatrix<Scalar>& coarse) -> typename CoarseLevel<Scalar>::Inverse {
    const auto next = std::make_shared<const BddcLevel>(
        BddcLevel(coarse, plan.next_level(coarse.matrix()), InterfaceProduct::none, nullptr));
    const LinearMap<Scalar> once = [next](ConstView r, View z) { next->apply(r, z); };
    if (use != CoarseUse::exact) return {once, next->summary()};
    const auto inner = std::make_shared<InnerSolve<Scalar>>(
        next->is_hermitian() && plan.definite ? KrylovMethod::cg : KrylovMethod::gmres,
        epsilon_to<Scalar>(coarse_iteration_power));
    const auto iterate = [next, once, inner, space = coarse.matrix().space()](ConstView r, View z) {
      LinearSystem<Scalar> system{space, [&](ConstView x, View y) { next->system().apply(x, y); }};
      system.describe(next->system());
      inner->run(system, once, r, z);
    };
    return {iterate, next->summary()};
  };
  DistributedMatrix<Scalar> sum = CoarseLevel<Scalar>::in_groups(terms, *groups, a.comm(), a.team());
  return std::make_unique<CoarseLevel<Scalar>>(std::move(terms), std::move(sum), invert);
}

template <ScalarType Scalar>
void BddcLevel<Scalar>::apply_on_interface(const Batch<ConstView>& r, const Batch<View>& z) const {
  inverse_->solve({r, r_.first(r.size())}, {z, z_.first(r.size())});
}

template <ScalarType Scalar>
void BddcLevel<Scalar>::apply(ConstView r, View z) const {
  g_.resize(schur().size());
  u_.resize(schur().size());
  schur().condense(r, view(g_));
  apply_on_interface(view(g_), view(u_));
  schur().extend(r, view(u_), z);
}

template <ScalarType Scalar>
std::unique_ptr<AbstractPreconditioner<Scalar>> MakeBddc<Scalar>::run(const AbstractOperator<Scalar>& a,
                                                                      BddcConfig<Scalar> config) {
  return std::make_unique<PreconditionerOf<Scalar, BddcLevel<Scalar>>>(
      a.system(), Units::equilibrated, [&](const SystemMatrix<Scalar>& system) {
        return BddcLevel<Scalar>::within_budget(system, {system.matrix(), std::move(config)},
                                                InterfaceProduct::none, nullptr);
      });
}

SEPTUM_COMPILED_ONCE(class BddcLevel);

}  // namespace septum::detail
