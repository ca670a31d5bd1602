#pragma once

#include <functional>
#include <memory>
#include <span>
#include <utility>

#include <septum/detail/core/batch.hpp>
#include <septum/detail/core/csr_matrix.hpp>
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
  [[nodiscard]] virtual bool is_non_hermitian() const { return false; }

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
BackEnd<Scalar> back_end_of(Solver prototype) {
  BackEnd<Scalar> back_end{[prototype](const CsrMatrix<Scalar>& a) -> std::unique_ptr<Factor<Scalar>> {
    auto factor = std::make_unique<UserFactor<Scalar, Solver>>(prototype);
    return factor->factorize(a) ? std::move(factor) : nullptr;
  }};
  if constexpr (requires { prototype.is_exact(); }) back_end.exact = prototype.is_exact();
  return back_end;
}

}  // namespace septum::detail
