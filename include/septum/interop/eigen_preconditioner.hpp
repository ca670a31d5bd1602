#pragma once

#include <Eigen/SparseCore>
#include <memory>
#include <utility>

#include <septum/decomposition/assembled_operator.hpp>
#include <septum/detail/interop/chosen_preconditioner.hpp>
#include <septum/detail/solver/option_tables.hpp>
#include <septum/schwarz/schwarz.hpp>

namespace septum {

/// Which entries of a matrix count.
enum class Stored {
  /// One triangle if the other is empty, else all.
  automatic,
  all,
  /// The lower triangle of a Hermitian matrix; whatever lies above it is ignored.
  lower,
  upper,
};

struct EigenPreconditionerOptions {
  /// Eigen's CG reads one triangle by default, but hands its preconditioner the matrix as it is stored.
  Stored stored = Stored::automatic;
  OperatorOptions layout = {};
  /// Setting any of them chooses Schwarz.
  SchwarzOptions schwarz = {};
};

/// The preconditioner that Solver would choose, for Eigen's ConjugateGradient, BiCGSTAB and GMRES. For a
/// Hermitian matrix with a positive diagonal, the defaults give a Hermitian preconditioner.
///
///     Eigen::ConjugateGradient<Eigen::SparseMatrix<double>, Eigen::Lower | Eigen::Upper,
///                              septum::EigenPreconditioner<double>> cg(A);
///     Eigen::VectorXd x = cg.solve(b);
///
/// To choose options, construct the solver without a matrix, call `cg.preconditioner().set_options(...)`, and
/// then `cg.compute(A)`. Bad input throws a septum::Error: Eigen's solvers would go on after a failed info().
template <ScalarType Scalar>
class EigenPreconditioner {
 public:
  EigenPreconditioner() = default;

  template <SparseMatrixType Matrix>
  explicit EigenPreconditioner(const Matrix& a, const EigenPreconditionerOptions& options = {})
      : options_(options) {
    compute(a);
  }

  /// Takes effect with the next compute or factorize.
  void set_options(const EigenPreconditionerOptions& options) {
    options_ = options;
    settings_changed_ = true;
  }

  /// As AssembledOperator::set_near_kernel. Takes effect with the next compute or factorize.
  void set_near_kernel(DenseMatrix<Scalar> modes) {
    near_kernel_ = std::move(modes);
    settings_changed_ = true;
  }

  /// The partition follows the values, so all the work is in factorize.
  template <SparseMatrixType Matrix>
  EigenPreconditioner& analyzePattern(const Matrix& /*a*/) {
    return *this;
  }

  /// A refresh if the pattern and the settings are those of the last call, and else as compute.
  template <SparseMatrixType Matrix>
  EigenPreconditioner& factorize(const Matrix& a) {
    const detail::CsrMatrix<Scalar> whole = completed(detail::to_csr(a), options_.stored);
    if (state_ && !settings_changed_ && state_->has_pattern_of(whole)) {
      state_->refresh(whole);
    } else {
      build(whole);
    }
    return *this;
  }

  template <SparseMatrixType Matrix>
  EigenPreconditioner& compute(const Matrix& a) {
    build(completed(detail::to_csr(a), options_.stored));
    return *this;
  }

  /// Takes new values on the same pattern, with the settings of the last compute or factorize. Keeps the
  /// symbolic work. After an error it is as it was.
  template <SparseMatrixType Matrix>
  EigenPreconditioner& refresh(const Matrix& a) {
    const Stored stored = state().stored;
    state_->refresh(completed(detail::to_csr(a), stored));
    return *this;
  }

  [[nodiscard]] static Eigen::ComputationInfo info() { return Eigen::Success; }

  /// M r
  [[nodiscard]] Vector<Scalar> solve(const Eigen::Ref<const Vector<Scalar>>& r) const {
    Vector<Scalar> z(r.size());
    state().m.apply(detail::const_view(r), detail::view(z));
    return z;
  }

  [[nodiscard]] Summary summary() const { return state().m.summary(); }

 private:
  struct State;

  void build(const detail::CsrMatrix<Scalar>& matrix);

  [[nodiscard]] const State& state() const {
    if (!state_) detail::fail("the preconditioner has no matrix; call compute first");
    return *state_;
  }

  /// The matrix with both triangles.
  static detail::CsrMatrix<Scalar> completed(detail::CsrMatrix<Scalar> a, Stored stored);

  EigenPreconditionerOptions options_;
  DenseMatrix<Scalar> near_kernel_;
  bool settings_changed_ = false;
  std::unique_ptr<State> state_;
};

}  // namespace septum

#include <septum/detail/interop/eigen_impl.hpp>
