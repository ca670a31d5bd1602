#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/krylov/iterations.hpp>

namespace septum::detail {

/// An iteration within a method, whose result is judged by the solve around it.
template <ScalarType Scalar>
class InnerSolve {
 public:
  InnerSolve(KrylovMethod method, double rtol)
      : iteration_(Iterations<Scalar>::make(method)), options_{.rtol = rtol} {}

  /// Collective. x = A^-1 b, as far as the iteration gets.
  void run(const LinearSystem<Scalar>& a, const LinearMap<Scalar>& precondition, std::span<const Scalar> b,
           std::span<Scalar> x) {
    const auto unit = static_cast<Real<Scalar>>(a.space.norm(b));
    if (unit == 0) return a.space.zero(x);
    r_ = as_eigen(b) / unit;
    Report report;
    iteration_->run(a, precondition, view(r_), x, {options_, options_.rtol, 1, report});
    as_eigen(x) *= unit;
  }

 private:
  std::unique_ptr<Iteration<Scalar>> iteration_;
  KrylovOptions options_;
  Vector<Scalar> r_;
};

}  // namespace septum::detail
