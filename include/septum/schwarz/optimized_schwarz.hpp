#pragma once

#include <concepts>
#include <memory>
#include <vector>

#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/schwarz/options.hpp>
#include <septum/schwarz/robin_iteration.hpp>

namespace septum {
namespace detail {

/// An assembled right-hand side, or one load for each subdomain of this rank.
template <class Load, class Scalar>
concept RightHandSide = ReadableVector<Load, Scalar> || std::same_as<Load, std::vector<Vector<Scalar>>>;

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
/// All calls are collective. It keeps its own handle on A.
template <ScalarType Scalar, Communicator Comm = Serial>
class OptimizedSchwarz {
 public:
  /// `parts` are an InterfaceTransfer, by default Robin with a coefficient chosen for diffusion, or an
  /// exact SubdomainSolver of your own.
  template <SchwarzPart<Scalar>... Parts>
  explicit OptimizedSchwarz(const SubassembledOperator<Scalar, Comm>& A,
                            const OptimizedSchwarzOptions& options = {}, const Parts&... parts) {
    if constexpr ((std::same_as<Parts, Dirichlet> || ...)) {
      detail::fail(
          "Dirichlet transfers do not converge without overlap; pass Robin, or use Schwarz, which overlaps");
    }
    internals_ = std::make_unique<detail::RobinIteration<Scalar, Comm>>(
        detail::Access::internals(A), options, detail::SchwarzParts<Scalar>::of(parts...), nullptr);
  }

  /// Becomes the solver that the same options and parts give for `A`, which must have the pattern of the
  /// operator so far. Keeps the symbolic work. `iterate` starts from zero again, unless you call
  /// `start_from`. After an error it is as it was.
  void refresh(const SubassembledOperator<Scalar, Comm>& A) {
    internals_ = internals_->refreshed(detail::Access::internals(A));
  }

  /// x holds the initial guess. The result is orthogonal to the kernel. Norm::preconditioned watches the
  /// residual on the interface.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x) {
    return solve(b, x, internals_->options().krylov);
  }

  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x, const KrylovOptions& options) {
    return internals_->solve(detail::const_view(b), detail::view(x), options);
  }

  /// For time stepping: so many iterations, from the interface variables that the last call left, or zero at
  /// first. x is only written. `b` is assembled, or is a std::vector with the load of each subdomain of this
  /// rank; that is more accurate, since the interface variables then need not carry loads across.
  template <detail::RightHandSide<Scalar> B, WritableVector<Scalar> X>
  Report iterate(const B& b, X&& x, int iterations) {
    load(b);
    return internals_->iterate(detail::view(x), iterations);
  }

  /// Makes `iterate` go on from x, which solves A x = b or nearly so. Give b in the form that `iterate` gets.
  template <detail::RightHandSide<Scalar> B, ReadableVector<Scalar> X>
  void start_from(const B& b, const X& x) {
    load(b);
    internals_->start_from(detail::const_view(x));
  }

  [[nodiscard]] Summary summary() const { return internals_->summary(); }

 private:
  template <class B>
  void load(const B& b) {
    if constexpr (ReadableVector<B, Scalar>) {
      internals_->load(detail::const_view(b));
    } else {
      internals_->load(b);
    }
  }

  friend detail::Access;
  std::unique_ptr<detail::RobinIteration<Scalar, Comm>> internals_;
};

}  // namespace septum
