#pragma once

#include <memory>
#include <utility>
#include <vector>

#include <septum/krylov/engine.hpp>

namespace septum::detail {

/// What Solver, FetiDp and MortarSolver have in common. Each keeps what it needs of its operator, can be
/// moved, and serves one thread of the caller at a time.
template <ScalarType Scalar, Communicator Comm>
class SolverBase {
 public:
  /// Collective. Starts from x. If A has a kernel, the returned x is orthogonal to it. Bad arguments throw
  /// and leave x as it was; failure to converge is a status in the report.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x) {
    return solve(b, x, krylov_);
  }

  /// The same with other options for this one solve.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x, const KrylovOptions& options) {
    return engine().solve(const_view(b), view(x), options);
  }

  /// Collective. Solves for each column of B, from that of X. With BDDC and CG, eight columns share each pass
  /// over the operators, and the monitor does not hear those steps.
  std::vector<Report> solve_columns(const Eigen::Ref<const DenseMatrix<Scalar>>& B,
                                    Eigen::Ref<DenseMatrix<Scalar>> X) {
    return engine().solve_columns(B, X, krylov_);
  }

  std::vector<Report> solve_columns(const Eigen::Ref<const DenseMatrix<Scalar>>& B,
                                    Eigen::Ref<DenseMatrix<Scalar>> X, const KrylovOptions& options) {
    return engine().solve_columns(B, X, options);
  }

  /// Collective. Becomes the solver that the same options and parts give for `A`, which must have the pattern
  /// of the operator so far. Keeps the symbolic work. After an error it is as it was.
  void refresh(const OperatorBase<Scalar, Comm>& A) { engine().refresh(A); }

  [[nodiscard]] Summary summary() const { return engine().summary(); }

  /// The method in use. An automatic choice of CG turns into GMRES once the matrix proves indefinite.
  [[nodiscard]] KrylovMethod krylov_method() const { return engine().method(); }

 protected:
  SolverBase(KrylovOptions krylov, std::unique_ptr<Engine<Scalar, Comm>> engine)
      : krylov_(std::move(krylov)), engine_(std::move(engine)) {}

  [[nodiscard]] Engine<Scalar, Comm>& engine() const { return unless_moved(engine_); }

 private:
  KrylovOptions krylov_;
  std::unique_ptr<Engine<Scalar, Comm>> engine_;
};

}  // namespace septum::detail
