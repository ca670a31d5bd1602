#pragma once

#include <concepts>
#include <memory>
#include <vector>

#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/detail/schwarz/schwarz_api.hpp>

namespace septum {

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
class OptimizedSchwarz {
 public:
  /// `parts` are an InterfaceTransfer, by default Robin with a coefficient chosen for diffusion, or an
  /// exact SubdomainSolver of your own.
  template <class... Parts>
  explicit OptimizedSchwarz(const SubassembledOperator<Scalar, Comm>& A,
                            const OptimizedSchwarzOptions& options = {}, const Parts&... parts)
      : krylov_(options.krylov) {
    if constexpr ((std::same_as<Parts, Dirichlet> || ...)) {
      detail::fail(
          "Dirichlet transfers do not converge without overlap; pass Robin, or use Schwarz, which overlaps");
    }
    internals_ = Api::make(detail::Access::internals(A), options, detail::SchwarzParts<Scalar>::of(parts...));
  }

  /// For time stepping: so many iterations, from the interface variables that the last call left; those are
  /// zero at first and after a refresh. x is only written. `b` is assembled, or is a std::vector with the
  /// load of each subdomain of this rank; that is more accurate, since the interface variables then need not
  /// carry loads across.
  template <class B, WritableVector<Scalar> X>
    requires ReadableVector<B, Scalar> || std::same_as<B, std::vector<Vector<Scalar>>>
  Report iterate(const B& b, X&& x, int iterations) {
    return Api::iterate(internals(), Api::view_of(b), detail::view(x), iterations);
  }

  /// Makes `iterate` go on from x, which solves A x = b or nearly so. Give b in the form that `iterate` gets.
  template <class B, ReadableVector<Scalar> X>
    requires ReadableVector<B, Scalar> || std::same_as<B, std::vector<Vector<Scalar>>>
  void start_from(const B& b, const X& x) {
    Api::start_from(internals(), Api::view_of(b), detail::const_view(x));
  }

  /// \name As in Solver
  /// \{
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x) {
    return solve(b, x, krylov_);
  }
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x, const KrylovOptions& options) {
    return internals().solve(detail::const_view(b), detail::view(x), options);
  }
  std::vector<Report> solve_columns(const Eigen::Ref<const DenseMatrix<Scalar>>& B,
                                    Eigen::Ref<DenseMatrix<Scalar>> X) {
    return solve_columns(B, X, krylov_);
  }
  std::vector<Report> solve_columns(const Eigen::Ref<const DenseMatrix<Scalar>>& B,
                                    Eigen::Ref<DenseMatrix<Scalar>> X, const KrylovOptions& options) {
    return internals().solve_columns(B, X, options);
  }
  void refresh(const SparseOperator<Scalar, Comm>& A) {
    internals().refresh(detail::Access::internals(A), {}, Refresh::rebuild);
  }
  [[nodiscard]] Summary summary() const { return internals().summary(); }
  [[nodiscard]] KrylovMethod krylov_method() const { return internals().method(); }
  /// \}

 private:
  using Api = detail::RobinApi<Scalar>;

  friend detail::Access;
  [[nodiscard]] auto& internals() const { return detail::unless_moved(internals_); }

  KrylovOptions krylov_;
  std::unique_ptr<detail::AbstractSolver<Scalar>> internals_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/schwarz/robin_impl.hpp>
#endif
