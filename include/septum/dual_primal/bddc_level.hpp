#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/coarse/coarse_level.hpp>
#include <septum/coarse/coarse_problem.hpp>
#include <septum/dual_primal/levels.hpp>
#include <septum/dual_primal/partial_assembly.hpp>

namespace septum::detail {

/// One level of BDDC, with the levels above it as its coarse solver. All members but the accessors are
/// collective.
template <ScalarType Scalar, Communicator Comm>
class BddcLevel {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// With InterfaceProduct::schur it is ready for an iteration on the interface, if the interior solves are
  /// exact.
  BddcLevel(const SystemMatrix<Scalar, Comm>& system, BddcRecipe<Scalar> recipe,
            InterfaceProduct product = InterfaceProduct::none);

  [[nodiscard]] BddcLevel refreshed(const SystemMatrix<Scalar, Comm>& system) const;

  /// The same method without mixed precision.
  [[nodiscard]] BddcLevel retreated() const;

  /// On the interface: z = M_G r = sum of R_k^T D_k (Z_k + Phi_k Sc^-1 Psi^H) D^H R r
  void apply_on_interface(const Few<ConstView>& r, const Few<View>& z) const;

  /// On all unknowns: z = (M_I + (I - M_I A) M_G (I - A M_I)) r, where M_I solves on the interiors. With an
  /// inexact M_I, A stands for the matrix whose interior blocks M_I inverts exactly.
  void apply(ConstView r, View z) const;

  [[nodiscard]] SchurSystem<Scalar, Comm>& schur() const { return inverse_->schur(); }
  [[nodiscard]] const DistributedMatrix<Scalar, Comm>& matrix() const { return schur().matrix(); }
  [[nodiscard]] bool iterates_on_interface() const { return product_ == InterfaceProduct::schur; }
  [[nodiscard]] bool is_hermitian() const { return inverse_->plan().gives_hermitian_inverse(); }
  [[nodiscard]] bool is_definite() const { return inverse_->plan().definite; }
  [[nodiscard]] bool is_mixed() const { return inverse_->plan().is_mixed(); }
  [[nodiscard]] const Summary& summary() const { return summary_; }

 private:
  using Plan = DualPrimalPlan<Scalar, Comm>;

  BddcLevel(const SystemMatrix<Scalar, Comm>& system, Plan plan, InterfaceProduct product,
            const PartialAssembly<Scalar, Comm>* previous);

  /// Tries the plan's representation, and those after it.
  static BddcLevel first_that_serves(const SystemMatrix<Scalar, Comm>& system, Plan plan,
                                     InterfaceProduct product,
                                     const PartialAssembly<Scalar, Comm>* previous) {
    const Comm& comm = system.matrix().comm();
    const std::int64_t limit = plan.options().memory_budget;
    for (;;) {
      plan.budget = std::make_shared<MemoryBudget>(limit);
      try {
        return {system, plan, product, previous};
      } catch (const Error& error) {
        const bool too_large = on_any_rank(comm, plan.budget->is_exceeded());
        const bool too_coarse = plan.is_mixed() && dynamic_cast<const UnsuitableMatrix*>(&error) != nullptr;
        if (!too_large && !too_coarse) throw;
      }
      if (!plan.step_down()) {
        fail("no form of BDDC that the options allow fits a memory_budget of ",
             global_max(comm, plan.budget->is_exceeded() ? limit : 0),
             " bytes; raise it, use more ranks, or leave the local solvers automatic");
      }
    }
  }

  /// What an iteration reads besides the preconditioner on the interface.
  [[nodiscard]] GlobalIndex other_bytes() const {
    return matrix().sum_over_subdomains([&](int k) {
      const Substructure<Scalar>& part = schur().part(k);
      if (iterates_on_interface()) return part.schur_bytes();
      return 2 * part.interior_bytes() + (inverse_->plan().level == 1 ? part.matrix().bytes() : 0);
    });
  }

  InterfaceProduct product_;
  std::unique_ptr<PartialAssembly<Scalar, Comm>> inverse_;
  mutable LocalColumns<Scalar, Comm> r_;
  mutable LocalColumns<Scalar, Comm> z_;
  mutable Vector<Scalar> g_;
  mutable Vector<Scalar> u_;
  Summary summary_;
};

template <ScalarType Scalar, Communicator Comm>
BddcLevel<Scalar, Comm>::BddcLevel(const SystemMatrix<Scalar, Comm>& system, BddcRecipe<Scalar> recipe,
                                   InterfaceProduct product)
    : BddcLevel(first_that_serves(system, Plan(system.matrix(), std::move(recipe)), product, nullptr)) {}

template <ScalarType Scalar, Communicator Comm>
BddcLevel<Scalar, Comm> BddcLevel<Scalar, Comm>::refreshed(const SystemMatrix<Scalar, Comm>& system) const {
  return first_that_serves(system, inverse_->plan().refreshed(matrix(), system.matrix()), product_,
                           inverse_.get());
}

template <ScalarType Scalar, Communicator Comm>
BddcLevel<Scalar, Comm> BddcLevel<Scalar, Comm>::retreated() const {
  Plan plan = inverse_->plan();
  plan.step_down();
  return first_that_serves(schur().system(), std::move(plan), product_, inverse_.get());
}

template <ScalarType Scalar, Communicator Comm>
BddcLevel<Scalar, Comm>::BddcLevel(const SystemMatrix<Scalar, Comm>& system, Plan plan,
                                   InterfaceProduct product, const PartialAssembly<Scalar, Comm>* previous)
    : product_(plan.dirichlet.exact ? product : InterfaceProduct::none),
      inverse_(std::make_unique<PartialAssembly<Scalar, Comm>>(system, std::move(plan), product_,
                                                               Weighting::folded, previous)),
      r_(schur().restriction().template make_local<Scalar>()),
      z_(r_),
      g_(iterates_on_interface() ? 0 : schur().size()),
      u_(g_.size()) {
  const auto& a = matrix();
  const Plan& own = inverse_->plan();
  std::vector<CoarseTerm<Scalar>> terms = inverse_->take_terms();
  std::shared_ptr<const BddcLevel> next;
  const GlobalIndex other = other_bytes();
  if (const auto groups = groups_of_next_level(a, own, terms, inverse_->local_bytes() + other)) {
    const auto precondition = [&](const SystemMatrix<Scalar, Comm>& coarse) {
      next = std::make_shared<const BddcLevel>(
          BddcLevel(coarse, own.next_level(coarse.matrix()), InterfaceProduct::none, nullptr));
      return typename CoarseLevel<Scalar, Comm>::Inverse{
          [next](ConstView r, View z) { next->apply(r, z); },
          static_cast<std::size_t>(next->summary().bytes_per_iteration)};
    };
    inverse_->set_coarse_solver(
        CoarseLevel<Scalar, Comm>::make(std::move(terms), *groups, precondition, a.comm(), a.team()));
  } else {
    inverse_->set_coarse_solver(std::make_unique<CoarseProblem<Scalar, Comm>>(
        std::move(terms), own.coarse.factorize, own.allows_single(), a.comm(), a.team(), own.definite));
  }
  summary_ = inverse_->summarize("BDDC");
  summary_.bytes_per_iteration += other;
  if (!next || next->summary().coarse_size == 0) return;
  summary_.levels = 1 + next->summary().levels;
  summary_.coarsest_size = next->summary().coarsest_size;
}

template <ScalarType Scalar, Communicator Comm>
void BddcLevel<Scalar, Comm>::apply_on_interface(const Few<ConstView>& r, const Few<View>& z) const {
  inverse_->solve({r, r_.first(r.size())}, {z, z_.first(r.size())});
}

template <ScalarType Scalar, Communicator Comm>
void BddcLevel<Scalar, Comm>::apply(ConstView r, View z) const {
  schur().condense(r, view(g_));
  apply_on_interface(view(g_), view(u_));
  schur().extend(r, view(u_), z);
}

}  // namespace septum::detail
