#pragma once

#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/csr_matrix.hpp>
#include <septum/kernels/packed_cholesky.hpp>
#include <septum/local/subdomain_solver.hpp>

namespace septum::detail {

/// A factorized sparse matrix, whichever back end made it. One thread may use it at a time.
template <ScalarType Scalar>
class Factor {
 public:
  virtual ~Factor() = default;

  /// x <- A^-1 x
  virtual void solve(std::span<Scalar> x) = 0;

  virtual void solve_bundle(VectorBundle<Scalar>& x) {
    Vector<Scalar> one;
    for (Eigen::Index k = 0; k < x.rows(); ++k) {
      one = x.row(k).transpose();
      solve(view(one));
      x.row(k) = one.transpose();
    }
  }

  /// Allows single-precision storage from now on, and tells whether it is used.
  virtual bool narrow() { return false; }

  [[nodiscard]] virtual bool is_dense() const { return false; }

  /// Whether the solve is not Hermitian even where A is.
  [[nodiscard]] virtual bool is_lopsided() const { return false; }

  /// What one solve reads, if known.
  [[nodiscard]] virtual std::size_t bytes() const { return 0; }
  [[nodiscard]] virtual std::size_t stored_bytes() const { return bytes(); }
};

/// Factorizes a matrix, or returns null if it cannot: a Cholesky factorization if it is not positive
/// definite. septum's own remember the orderings of the factors that are alive, and copies share that memory:
/// keep the factorizer, and a refresh reuses them.
template <class Scalar>
using Factorizer = std::function<std::unique_ptr<Factor<Scalar>>(const CsrMatrix<Scalar>&)>;

/// A way to factorize, and what a method must know of it.
template <class Scalar>
struct BackEnd {
  Factorizer<Scalar> factorize;
  /// Otherwise a solve applies a fixed approximation of A^-1.
  bool exact = true;
  /// Otherwise the loop that factorizes must run on the calling thread alone. Any thread may solve.
  bool any_thread = true;
};

template <ScalarType Scalar>
class CholeskyFactor final : public Factor<Scalar> {
 public:
  template <class Columns>
  CholeskyFactor(std::shared_ptr<const std::vector<int>> ordering, const Columns& column)
      : ordering_(std::move(ordering)), packed_(*ordering_, column) {}

  void solve(std::span<Scalar> x) override { packed_.solve(x); }
  void solve_bundle(VectorBundle<Scalar>& x) override { packed_.solve(x); }
  bool narrow() override {
    packed_.narrow();
    return true;
  }
  [[nodiscard]] std::size_t bytes() const override { return 2 * packed_.bytes(); }
  [[nodiscard]] std::size_t stored_bytes() const override { return packed_.bytes(); }

 private:
  std::shared_ptr<const std::vector<int>> ordering_;  // held for a refresh
  PackedCholesky<Scalar> packed_;
};

template <ScalarType Scalar, SubdomainSolver<Scalar> Solver>
class UserFactor final : public Factor<Scalar> {
 public:
  explicit UserFactor(Solver solver) : solver_(std::move(solver)) {}

  bool factorize(const CsrMatrix<Scalar>& a) { return a.rows == 0 || solver_.factorize(a.view()); }

  void solve(std::span<Scalar> x) override {
    if (!x.empty()) solver_.solve(x);
  }

 private:
  Solver solver_;
};

template <ScalarType Scalar, SubdomainSolver<Scalar> Solver>
Factorizer<Scalar> factorizer_of(const Solver& prototype) {
  return [prototype](const CsrMatrix<Scalar>& a) -> std::unique_ptr<Factor<Scalar>> {
    auto factor = std::make_unique<UserFactor<Scalar, Solver>>(prototype);
    return factor->factorize(a) ? std::move(factor) : nullptr;
  };
}

template <ScalarType Scalar, SubdomainSolver<Scalar> Solver>
BackEnd<Scalar> back_end_of(Solver prototype) {
  BackEnd<Scalar> back_end{factorizer_of<Scalar>(prototype)};
  if constexpr (requires { prototype.is_exact(); }) back_end.exact = prototype.is_exact();
  return back_end;
}

/// X <- A^-1 X, where X has the given rows of vectors that are zero elsewhere; or all rows, if none is given.
template <ScalarType Scalar>
DenseMatrix<Scalar> solve_columns(Factor<Scalar>& factor, DenseMatrix<Scalar> x, int order,
                                  std::span<const int> rows = {}) {
  constexpr Eigen::Index width = VectorBundle<Scalar>::RowsAtCompileTime;
  const auto place = [&](int i) { return rows.empty() ? i : rows[i]; };
  VectorBundle<Scalar> bundle(width, order);
  for (Eigen::Index first = 0; first < x.cols(); first += width) {
    const Eigen::Index columns = std::min(width, x.cols() - first);
    bundle.setZero();
    for (int i = 0; i < x.rows(); ++i) bundle.col(place(i)).head(columns) = x.row(i).segment(first, columns);
    factor.solve_bundle(bundle);
    for (int i = 0; i < x.rows(); ++i) x.row(i).segment(first, columns) = bundle.col(place(i)).head(columns);
  }
  return x;
}

/// A floating matrix can pass a factorization on a pivot of rounding size, so success proves nothing. The
/// measure of regularity is the amplification: the norm of A^-1, with A scaled to a unit diagonal.
template <class Scalar>
double largest_regular_amplification() {
  return std::pow(epsilon<Scalar>, -0.75);
}

template <class Scalar>
bool is_regular(double amplification) {
  return amplification < largest_regular_amplification<Scalar>();
}

/// Rounding the factor disturbs the spectrum by about epsilon * sqrt(amplification).
inline bool factor_tolerates_single(double amplification) { return amplification < 1e9; }

/// Estimates the amplification by two steps of inverse iteration. `scale` stands for the diagonal.
template <ScalarType Scalar>
double amplification(Factor<Scalar>& factor, std::span<const double> scale) {
  if (scale.empty()) return 1;
  const Vector<Real<Scalar>> root = as_eigen(scale).cwiseAbs().cwiseSqrt().template cast<Real<Scalar>>();
  Vector<Scalar> x(root.size());
  for (int i = 0; i < count(x); ++i) x[i] = from_real<Scalar>(1 + noise(i));
  for (int step = 0; step < 2; ++step) {
    x = x.normalized().cwiseProduct(root);
    factor.solve(view(x));
    x = x.cwiseProduct(root);
  }
  return x.norm();
}

/// A + shift diag(scale), with scale[i] added once more in each anchored row i.
template <ScalarType Scalar>
CsrMatrix<Scalar> stiffened(const CsrMatrix<Scalar>& a, std::span<const double> scale,
                            std::span<const int> anchors, double shift = 0) {
  std::vector<double> extra(scale.begin(), scale.end());
  for (double& value : extra) value *= shift;
  for (const int i : anchors) extra[i] += scale[i];
  return a.plus_diagonal(extra);
}

}  // namespace septum::detail
