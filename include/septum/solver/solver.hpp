#pragma once

#include <memory>
#include <utility>

#include <septum/decomposition/assembled_operator.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/schwarz/schwarz.hpp>
#include <septum/solver/engines.hpp>

namespace septum {

struct SolverOptions {
  KrylovOptions krylov = {};
  /// For a subassembled operator.
  BddcOptions bddc = {};
  /// For an assembled operator or a bare matrix.
  SchwarzOptions schwarz = {};
  KrylovMethod krylov_method = KrylovMethod::automatic;
};

/// The fastest way to solve A x = b many times, with every choice made for you.
///
///     septum::Solver solver(A);
///     septum::Report report = solver.solve(b, x);
///
/// A subassembled operator gets CG with BDDC on the interface; see Bddc for what that asks of it. An
/// assembled one, or a bare sparse matrix, gets Schwarz with CG or GMRES, and a direct solve if it is small.
/// The constructors are collective. A Solver keeps what it needs of A, can be moved, and serves one thread of
/// the caller at a time.
template <ScalarType Scalar, Communicator Comm = Serial>
class Solver {
 public:
  /// `parts` are as for Bddc.
  template <BddcPart<Scalar>... Parts>
  explicit Solver(const SubassembledOperator<Scalar, Comm>& A, const SolverOptions& options = {},
                  const Parts&... parts)
      : krylov_(options.krylov),
        engine_(std::make_unique<detail::InterfaceEngine<Scalar, Comm>>(
            detail::Access::internals(A), detail::BddcRecipe<Scalar>(options.bddc, parts...),
            options.krylov_method)) {}

  /// `parts` are as for Schwarz.
  template <SchwarzPart<Scalar>... Parts>
  explicit Solver(const AssembledOperator<Scalar, Comm>& A, const SolverOptions& options = {},
                  const Parts&... parts)
      : Solver(A, Schwarz<Scalar, Comm>(A, options.schwarz, parts...), options) {}

  template <SparseMatrixType Matrix, SchwarzPart<Scalar>... Parts>
    requires std::same_as<Comm, Serial>
  explicit Solver(const Matrix& A, const SolverOptions& options = {}, const Parts&... parts)
      : Solver(AssembledOperator<Scalar>(A), options, parts...) {}

  /// Either operator with a preconditioner of your choice, such as Schwarz on a subassembled one.
  template <Preconditioner<Scalar> Inverse>
  Solver(const detail::OperatorBase<Scalar, Comm>& A, Inverse M, const SolverOptions& options = {})
      : krylov_(options.krylov),
        engine_(std::make_unique<detail::WholeEngine<Scalar, Comm, Inverse>>(
            detail::Access::internals(A), std::move(M), options.krylov_method)) {}

  /// Collective. Starts from x. If A has a kernel, the returned x is orthogonal to it. Bad arguments throw
  /// and leave x as it was; failure to converge is a status in the report.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x) {
    return solve(b, x, krylov_);
  }

  /// The same with other options for this one solve.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x, const KrylovOptions& options) {
    return engine_->solve(detail::const_view(b), detail::view(x), options);
  }

  [[nodiscard]] Summary summary() const { return engine_->summary(); }

  /// The method in use. An automatic choice of CG turns into GMRES once the matrix proves indefinite.
  [[nodiscard]] KrylovMethod krylov_method() const { return engine_->method(); }

 private:
  KrylovOptions krylov_;
  std::unique_ptr<detail::Engine<Scalar, Comm>> engine_;
};

template <SparseMatrixType Matrix, class... Parts>
Solver(const Matrix&, const SolverOptions& = {}, const Parts&...) -> Solver<detail::ScalarOf<Matrix>>;

}  // namespace septum
