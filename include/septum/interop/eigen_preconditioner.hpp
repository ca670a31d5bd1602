#pragma once

#include <Eigen/SparseCore>
#include <memory>
#include <utility>

#include <septum/decomposition/assembled_operator.hpp>
#include <septum/interop/apply_in_range.hpp>
#include <septum/schwarz/schwarz.hpp>
#include <septum/solver/option_tables.hpp>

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
  SchwarzOptions schwarz = {};
};

namespace detail {

template <>
inline constexpr std::string_view enumerators<Stored> = "automatic all lower upper";

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, EigenPreconditionerOptions& o) {
  member("stored", o.stored);
  member("layout", o.layout);
  member("schwarz", o.schwarz);
}

}  // namespace detail

/// Two-level Schwarz for Eigen's ConjugateGradient, BiCGSTAB and GMRES. For a Hermitian matrix with a
/// positive diagonal, the defaults give a Hermitian preconditioner.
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
    detail::apply_in_range(state().a, state().m, detail::const_view(r), detail::view(z));
    return z;
  }

  [[nodiscard]] Summary summary() const { return state().m.summary(); }

 private:
  struct State {
    State(const AssembledOperator<Scalar>& whole, const EigenPreconditionerOptions& options)
        : a(whole), m(whole, options.schwarz), stored(options.stored) {}

    [[nodiscard]] bool has_pattern_of(const detail::CsrMatrix<Scalar>& whole) const {
      const detail::CsrMatrix<Scalar>& old = detail::Access::internals(a).matrix().matrix(0);
      return old.cols == whole.cols && old.offsets == whole.offsets && old.columns == whole.columns;
    }

    void refresh(const detail::CsrMatrix<Scalar>& whole) {
      AssembledOperator<Scalar> next = a;
      next.refresh(whole.view());
      m.refresh(next);
      a = std::move(next);
    }

    AssembledOperator<Scalar> a;
    Schwarz<Scalar> m;
    Stored stored;
  };

  void build(const detail::CsrMatrix<Scalar>& matrix) {
    state_.reset();
    AssembledOperator<Scalar> whole(matrix.view(), options_.layout);
    if (near_kernel_.size() > 0) whole.set_near_kernel(near_kernel_);
    state_ = std::make_unique<State>(whole, options_);
    settings_changed_ = false;
  }

  [[nodiscard]] const State& state() const {
    if (!state_) detail::fail("the preconditioner has no matrix; call compute first");
    return *state_;
  }

  /// The matrix with both triangles.
  static detail::CsrMatrix<Scalar> completed(detail::CsrMatrix<Scalar> a, Stored stored) {
    if (stored == Stored::automatic) {
      const auto [below, above] = detail::OffDiagonal(a, false);
      stored = below == above ? Stored::all : below ? Stored::lower : Stored::upper;
    }
    if (stored == Stored::all || a.rows != a.cols) return a;
    return detail::CsrMatrix<Scalar>::from_entries(a.rows, a.cols, [&](auto&& visit) {
      a.for_each([&](int i, int j, Scalar value) {
        if (i != j && (i > j) != (stored == Stored::lower)) return;
        visit(i, j, value);
        if (i != j) visit(j, i, detail::conj(value));
      });
    });
  }

  EigenPreconditionerOptions options_;
  DenseMatrix<Scalar> near_kernel_;
  bool settings_changed_ = false;
  std::unique_ptr<State> state_;
};

}  // namespace septum
