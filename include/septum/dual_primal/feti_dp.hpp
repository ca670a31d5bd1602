#pragma once

#include <memory>
#include <utility>

#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/dual_primal/dual_system.hpp>
#include <septum/krylov/solver_base.hpp>

namespace septum {

enum class FetiDpPreconditioner {
  /// Each subdomain's Schur complement. The spectrum is BDDC's.
  dirichlet,
  /// Each subdomain's matrix on its interface: cheaper steps, and more of them, in proportion to sqrt(H/h).
  lumped,
};

/// The members that BddcOptions has too mean the same.
struct FetiDpOptions {
  KrylovOptions krylov = {};
  Primal primal = {};
  Scaling scaling = Scaling::automatic;
  FetiDpPreconditioner preconditioner = FetiDpPreconditioner::dirichlet;
  /// A direct one.
  LocalSolver local_solver = LocalSolver::automatic;
  int dense_limit = BddcOptions().dense_limit;
  KrylovMethod krylov_method = KrylovMethod::automatic;
  /// Without deflation.
  Reuse reuse = {};
};

namespace detail {

template <ScalarType Scalar, Communicator Comm>
class FetiDpEngine final : public Engine<Scalar, Comm> {
 public:
  FetiDpEngine(const SystemMatrix<Scalar, Comm>& system, BddcRecipe<Scalar> recipe,
               const FetiDpOptions& options);

 private:
  using Dual = DualSystem<Scalar, Comm>;

  void renew(const OperatorBase<Scalar, Comm>& a) override;

  Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& a, std::span<Scalar> r,
                 std::span<Scalar> d, const Pass& pass) override;

  void adopt(std::unique_ptr<Dual> dual) {
    this->prepare({dual->plan().hermitian, dual->plan().definite, dual->summary()});
    dual_ = std::move(dual);
  }

  std::unique_ptr<Dual> dual_;
};

template <ScalarType Scalar, Communicator Comm>
FetiDpEngine<Scalar, Comm>::FetiDpEngine(const SystemMatrix<Scalar, Comm>& system, BddcRecipe<Scalar> recipe,
                                         const FetiDpOptions& options)
    : Engine<Scalar, Comm>(system, options.krylov_method, options.reuse) {
  if (options.reuse.deflation > 0) fail("FetiDp does not deflate; set reuse.deflation to 0, or use Solver");
  if (!same_on_all_ranks(system.matrix().comm(), options.preconditioner))
    fail("the ranks chose different FETI-DP preconditioners");
  const bool lumped = options.preconditioner == FetiDpPreconditioner::lumped;
  adopt(std::make_unique<Dual>(system, typename Dual::Plan(system.matrix(), std::move(recipe)),
                               lumped ? InterfaceProduct::lumped : InterfaceProduct::schur, nullptr));
}

template <ScalarType Scalar, Communicator Comm>
void FetiDpEngine<Scalar, Comm>::renew(const OperatorBase<Scalar, Comm>& a) {
  const SystemMatrix<Scalar, Comm>& system = Access::internals(a);
  adopt(std::make_unique<Dual>(system, dual_->plan().refreshed(this->matrix(), system.matrix()),
                               dual_->product(), dual_.get()));
}

template <ScalarType Scalar, Communicator Comm>
Status FetiDpEngine<Scalar, Comm>::correct(Iteration<Scalar, Comm>& iteration,
                                           const LinearSystem<Scalar, Comm>& /*a*/, std::span<Scalar> r,
                                           std::span<Scalar> d, const Pass& pass) {
  return dual_->solve(iteration, r, d, pass);
}

}  // namespace detail

/// Dual-primal finite element tearing and interconnecting, on the primal spaces and scalings of Bddc.
///
/// The subdomains are joined in the primal unknowns, and Lagrange multipliers enforce the rest of the
/// continuity. The iteration runs on the multipliers, so this is a solver and not a preconditioner for A. It
/// is used like Solver, and its report refers to A x = b. See docs/feti-dp.md.
///
///     septum::FetiDp solver(A, {.preconditioner = septum::FetiDpPreconditioner::lumped});
///     septum::Report report = solver.solve(b, x);
template <ScalarType Scalar, Communicator Comm = Serial>
class FetiDp : public detail::SolverBase<Scalar, Comm> {
 public:
  /// Collective. `parts` are as for Bddc.
  template <class... Parts>
  explicit FetiDp(const SubassembledOperator<Scalar, Comm>& A, const FetiDpOptions& options = {},
                  const Parts&... parts)
      : FetiDp::SolverBase(options.krylov,
                           std::make_unique<detail::FetiDpEngine<Scalar, Comm>>(
                               detail::Access::internals(A),
                               detail::BddcRecipe<Scalar>({.primal = options.primal,
                                                           .scaling = options.scaling,
                                                           .local_solver = options.local_solver,
                                                           .precision = Precision::full,
                                                           .dense_limit = options.dense_limit},
                                                          parts...),
                               options)) {}
};

}  // namespace septum
