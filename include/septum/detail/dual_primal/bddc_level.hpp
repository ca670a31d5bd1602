#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/coarse/coarse_level.hpp>
#include <septum/detail/coarse/coarse_problem.hpp>
#include <septum/detail/decomposition/scaled_system.hpp>
#include <septum/detail/dual_primal/levels.hpp>
#include <septum/detail/dual_primal/partial_assembly.hpp>

namespace septum::detail {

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
  const auto& a = matrix();
  const Plan& own = this->plan();
  std::vector<CoarseTerm<Scalar>> terms = inverse_->take_terms();
  std::shared_ptr<const BddcLevel> next;
  const GlobalIndex other = other_bytes();
  if (const auto groups = groups_of_next_level(a, own, terms, inverse_->local_bytes() + other)) {
    const auto precondition = [&](const SystemMatrix<Scalar>& coarse) {
      next = std::make_shared<const BddcLevel>(
          BddcLevel(coarse, own.next_level(coarse.matrix()), InterfaceProduct::none, nullptr));
      return typename CoarseLevel<Scalar>::Inverse{
          [next](ConstView r, View z) { next->apply(r, z); },
          static_cast<std::size_t>(next->summary().bytes_per_iteration)};
    };
    inverse_->set_coarse_solver(
        CoarseLevel<Scalar>::make(std::move(terms), *groups, precondition, a.comm(), a.team()));
  } else {
    inverse_->set_coarse_solver(std::make_unique<CoarseProblem<Scalar>>(
        std::move(terms), own.coarse.factorize, own.allows_single(), a.comm(), a.team(), own.definite));
  }
  summary_ = inverse_->summarize("BDDC");
  summary_.bytes_per_iteration += other;
  if (!next || next->summary().coarse_size == 0) return;
  summary_.levels = 1 + next->summary().levels;
  summary_.coarsest_size = next->summary().coarsest_size;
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
