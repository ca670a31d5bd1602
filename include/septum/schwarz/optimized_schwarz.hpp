#pragma once

#include <concepts>
#include <memory>
#include <vector>

#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/krylov/solver_base.hpp>
#include <septum/schwarz/options.hpp>
#include <septum/schwarz/robin_iteration.hpp>

namespace septum {
namespace detail {

/// An assembled right-hand side, or one load for each subdomain of this rank.
template <class Load, class Scalar>
concept RightHandSide = ReadableVector<Load, Scalar> || std::same_as<Load, std::vector<Vector<Scalar>>>;

template <ScalarType Scalar, Communicator Comm>
class RobinEngine final : public Engine<Scalar, Comm> {
 public:
  using Robins = RobinIteration<Scalar, Comm>;

  RobinEngine(const SystemMatrix<Scalar, Comm>& system, const OptimizedSchwarzOptions& options,
              SchwarzParts<Scalar> parts)
      : Engine<Scalar, Comm>(
            system,
            options.iteration == InterfaceIteration::gmres ? KrylovMethod::gmres : KrylovMethod::stationary,
            options.reuse) {
    adopt(std::make_unique<Robins>(system, options, std::move(parts), nullptr));
  }

  [[nodiscard]] Robins& robins() const { return *robins_; }

 private:
  Status correct(Iteration<Scalar, Comm>& /*iteration*/, const LinearSystem<Scalar, Comm>& /*a*/,
                 std::span<Scalar> r, std::span<Scalar> d, const Pass& pass) override {
    return robins_->correct(r, d, pass);
  }

  void renew(const OperatorBase<Scalar, Comm>& a) override {
    adopt(robins_->refreshed(Access::internals(a)));
  }

  void adopt(std::unique_ptr<Robins> robins) {
    this->prepare({false, false, robins->summary()});
    robins_ = std::move(robins);
  }

  std::unique_ptr<Robins> robins_;
};

}  // namespace detail

/// Optimized Schwarz without overlap: a solver for subassembled matrices, symmetric or not, singular or not.
///
/// Subdomain k solves (K_k + sum_l T_kl) u_k = f_k + sum_l lambda_kl, where T_kl is the transfer's term
/// toward neighbour l. The neighbour answers with lambda_kl = -lambda_lk + (T_kl + T_lk) u_l (Gerardo-Giorda
/// and Perego, Optimized Schwarz methods for the bidomain system in electrocardiology, Sec. 5). There is no
/// coarse space. See docs/optimized-schwarz.md.
///
///     septum::OptimizedSchwarz solver(A, {}, septum::Robin<double>{.alpha = 0.3, .second_alpha = 0.01});
///     septum::Report report = solver.solve(b, x);
///
/// It is used like Solver. Norm::preconditioned watches the residual on the interface. All calls but the
/// accessors are collective.
template <ScalarType Scalar, Communicator Comm = Serial>
class OptimizedSchwarz : public detail::SolverBase<Scalar, Comm> {
 public:
  /// `parts` are an InterfaceTransfer, by default Robin with a coefficient chosen for diffusion, or an
  /// exact SubdomainSolver of your own.
  template <class... Parts>
  explicit OptimizedSchwarz(const SubassembledOperator<Scalar, Comm>& A,
                            const OptimizedSchwarzOptions& options = {}, const Parts&... parts)
      : OptimizedSchwarz::SolverBase(options.krylov, std::make_unique<Engine>(detail::Access::internals(A),
                                                                              options, checked(parts...))) {}

  /// For time stepping: so many iterations, from the interface variables that the last call left; those are
  /// zero at first and after a refresh. x is only written. `b` is assembled, or is a std::vector with the
  /// load of each subdomain of this rank; that is more accurate, since the interface variables then need not
  /// carry loads across.
  template <detail::RightHandSide<Scalar> B, WritableVector<Scalar> X>
  Report iterate(const B& b, X&& x, int iterations) {
    load(b);
    return internals().iterate(detail::view(x), iterations);
  }

  /// Makes `iterate` go on from x, which solves A x = b or nearly so. Give b in the form that `iterate` gets.
  template <detail::RightHandSide<Scalar> B, ReadableVector<Scalar> X>
  void start_from(const B& b, const X& x) {
    load(b);
    internals().start_from(detail::const_view(x));
  }

 private:
  using Engine = detail::RobinEngine<Scalar, Comm>;

  template <class... Parts>
  static detail::SchwarzParts<Scalar> checked(const Parts&... parts) {
    if constexpr ((std::same_as<Parts, Dirichlet> || ...)) {
      detail::fail(
          "Dirichlet transfers do not converge without overlap; pass Robin, or use Schwarz, which overlaps");
    }
    return detail::SchwarzParts<Scalar>::of(parts...);
  }

  [[nodiscard]] auto& internals() const { return static_cast<Engine&>(this->engine()).robins(); }

  template <class B>
  void load(const B& b) {
    if constexpr (ReadableVector<B, Scalar>) {
      internals().load(detail::const_view(b));
    } else {
      internals().load(b);
    }
  }

  friend detail::Access;
};

}  // namespace septum
