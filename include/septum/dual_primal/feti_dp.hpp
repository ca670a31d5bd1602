#pragma once

#include <memory>
#include <vector>

#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/detail/dual_primal/dual_primal_api.hpp>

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
  /// With more than two, the coarse problem is solved by an inner iteration with BDDC.
  int levels = 0;
};

/// Dual-primal finite element tearing and interconnecting, on the primal spaces and scalings of Bddc.
///
/// The subdomains are joined in the primal unknowns, and Lagrange multipliers enforce the rest of the
/// continuity. The iteration runs on the multipliers, so this is a solver and not a preconditioner for A. It
/// is used like Solver, and its report refers to A x = b. See docs/feti-dp.md.
///
///     septum::FetiDp solver(A, {.preconditioner = septum::FetiDpPreconditioner::lumped});
///     septum::Report report = solver.solve(b, x);
template <ScalarType Scalar, Communicator Comm = Serial>
class FetiDp {
 public:
  /// Collective. `parts` are as for Bddc.
  template <class... Parts>
  explicit FetiDp(const SubassembledOperator<Scalar, Comm>& A, const FetiDpOptions& options = {},
                  const Parts&... parts)
      : krylov_(options.krylov),
        internals_(detail::entry_point<detail::MakeFetiDp<Scalar>, Comm>()(
            detail::Access::internals(A), detail::BddcConfig<Scalar>({}, parts...), options)) {}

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
  friend detail::Access;
  [[nodiscard]] auto& internals() const { return detail::unless_moved(internals_); }

  KrylovOptions krylov_;
  std::unique_ptr<detail::AbstractSolver<Scalar>> internals_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/dual_primal/feti_dp_impl.hpp>
#endif
