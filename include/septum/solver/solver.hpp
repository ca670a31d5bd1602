#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include <septum/detail/solver/solver_api.hpp>
#include <septum/schwarz/schwarz.hpp>

namespace septum {

struct SolverOptions {
  KrylovOptions krylov = {};
  /// For a subassembled operator, and for an assembled one that septum splits. Setting any of them rules
  /// out multigrid.
  BddcOptions bddc = {};
  /// For an assembled operator or a bare matrix. Setting any of them chooses Schwarz.
  SchwarzOptions schwarz = {};
  KrylovMethod krylov_method = KrylovMethod::automatic;
  Reuse reuse = {};
  /// How many right-hand sides one set-up will serve, so that septum takes the least time for all together.
  /// With 0 it plans for 50 solves of an assembled matrix, and gives a subassembled one BDDC.
  int expected_solves = 0;
  /// What `refresh` does unless it is told otherwise.
  Refresh refresh = Refresh::rebuild;
};

/// The fastest way to solve A x = b many times, with every choice made for you.
///
///     septum::Solver solver(A);
///     septum::Report report = solver.solve(b, x);
///
/// A subassembled operator gets BDDC on the interface, with as many levels as pay, and adaptive constraints
/// if it needs them. So does an assembled one or a bare sparse matrix that is positive definite, which septum
/// splits into subdomains, unless its diagonal, multigrid or a direct solve is faster. Other matrices get
/// Schwarz. A solve that goes badly makes the preconditioner stronger, and goes on. The summary gives the
/// reasons.
///
/// The iteration is CG where the matrix allows it, else GMRES. Around it, iterative refinement repeats x += d
/// with A d = b - A x until the true residual meets the tolerance.
///
/// A Solver keeps what it needs of its operator, can be moved, and serves one thread of the caller at a time.
/// All members but the accessors are collective.
template <ScalarType Scalar, Communicator Comm = Serial>
class Solver {
 public:
  /// `parts` are as for Bddc.
  template <class... Parts>
  explicit Solver(const SubassembledOperator<Scalar, Comm>& A, const SolverOptions& options = {},
                  const Parts&... parts)
      : krylov_(options.krylov),
        refresh_(options.refresh),
        internals_(detail::entry_point<detail::MakeBddcSolver<Scalar>, Comm>()(
            detail::Access::internals(A), detail::BddcConfig<Scalar>(options.bddc, parts...), options)) {}

  explicit Solver(const AssembledOperator<Scalar, Comm>& A, const SolverOptions& options = {})
      : krylov_(options.krylov),
        refresh_(options.refresh),
        internals_(detail::entry_point<detail::MakeChosenSolver<Scalar>, Comm>()(detail::Access::internals(A),
                                                                                 options)) {}

  /// Schwarz, with these parts.
  template <class... Parts>
  explicit Solver(const AssembledOperator<Scalar, Comm>& A, const SolverOptions& options,
                  const Parts&... parts)
      : Solver(A, Schwarz<Scalar, Comm>(A, options.schwarz, parts...), options) {}

  template <SparseMatrixType Matrix, class... Parts>
    requires std::same_as<Comm, Serial>
  explicit Solver(const Matrix& A, const SolverOptions& options = {}, const Parts&... parts)
      : Solver(AssembledOperator<Scalar>(A), options, parts...) {}

  /// Any operator with a preconditioner of your choice, such as Schwarz on a subassembled one.
  template <Preconditioner<Scalar> Inverse>
  Solver(const SparseOperator<Scalar, Comm>& A, Inverse M, const SolverOptions& options = {})
      : krylov_(options.krylov), refresh_(options.refresh) {
    const auto m = std::make_shared<Inverse>(std::move(M));
    refresh_preconditioner_ = [m](const auto& next) { detail::refresh_preconditioner(*m, next); };
    internals_ = detail::entry_point<detail::MakePreconditionedSolver<Scalar>, Comm>()(
        detail::Access::internals(A), detail::OwnedPreconditioner<Scalar>(m), options);
  }

  /// Solves A x = b, with x as the initial guess. If A has a null space, the returned x is orthogonal to it.
  /// Bad arguments throw and leave x as it was; failure to converge is a status in the report.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x) {
    return solve(b, x, krylov_);
  }

  /// The same with other options for this one solve.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x, const KrylovOptions& options) {
    return internals().solve(detail::const_view(b), detail::view(x), options);
  }

  /// Solves for each column of B, from that of X. With BDDC and CG, eight columns share each pass over the
  /// operators, and the monitor is not called for those steps.
  std::vector<Report> solve_columns(const Eigen::Ref<const DenseMatrix<Scalar>>& B,
                                    Eigen::Ref<DenseMatrix<Scalar>> X) {
    return solve_columns(B, X, krylov_);
  }

  std::vector<Report> solve_columns(const Eigen::Ref<const DenseMatrix<Scalar>>& B,
                                    Eigen::Ref<DenseMatrix<Scalar>> X, const KrylovOptions& options) {
    return internals().solve_columns(B, X, options);
  }

  /// z = M r with the preconditioner alone, for an iteration of your own. M may compute in single precision,
  /// which CG tolerates; of GMRES, use the flexible form or restarts.
  template <ReadableVector<Scalar> R, WritableVector<Scalar> Z>
  void precondition(const R& r, Z&& z) const {
    internals().precondition(detail::const_view(r), detail::view(z));
  }

  /// Becomes the solver that the same options and parts give for `A`, which must have the pattern of the
  /// operator so far. Keeps the symbolic work, and the method unless the values rule it out. After an error
  /// it is as it was.
  void refresh(const SparseOperator<Scalar, Comm>& A) { refresh(A, refresh_); }

  /// The same with another policy for this one refresh. A set-up that is put off may happen in a later solve.
  void refresh(const SparseOperator<Scalar, Comm>& A, Refresh how) {
    internals().refresh(
        detail::Access::internals(A),
        [&] {
          if (refresh_preconditioner_) refresh_preconditioner_(A);
        },
        how);
  }

  /// For a Solver that was built from a bare matrix.
  template <SparseMatrixType Matrix>
    requires std::same_as<Comm, Serial>
  void refresh(const Matrix& A) {
    refresh(A, refresh_);
  }

  template <SparseMatrixType Matrix>
    requires std::same_as<Comm, Serial>
  void refresh(const Matrix& A, Refresh how) {
    refresh(AssembledOperator<Scalar>(A), how);
  }

  [[nodiscard]] Summary summary() const { return internals().summary(); }

  /// The method in use. An automatic choice of CG turns into GMRES once the matrix proves indefinite.
  [[nodiscard]] KrylovMethod krylov_method() const { return internals().method(); }

 private:
  friend detail::Access;

  [[nodiscard]] detail::AbstractSolver<Scalar>& internals() const { return detail::unless_moved(internals_); }

  KrylovOptions krylov_;
  Refresh refresh_;
  std::unique_ptr<detail::AbstractSolver<Scalar>> internals_;
  std::function<void(const SparseOperator<Scalar, Comm>&)> refresh_preconditioner_;  // unless septum chose it
};

template <SparseMatrixType Matrix, class... Parts>
Solver(const Matrix&, const SolverOptions& = {}, const Parts&...)
    -> Solver<typename MatrixTraits<Matrix>::Scalar>;

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/solver/chosen_solvers.hpp>
#include <septum/detail/solver/preconditioned_engine.hpp>
#endif
