#pragma once

#include <memory>
#include <utility>

#include <septum/detail/nonlinear/nonlinear_api.hpp>

namespace septum {

/// Solves F(x) = 0 by Newton's method, a quasi-Newton method, nonlinear GMRES or nonlinear CG. See
/// docs/nonlinear.md.
///
///     septum::NonlinearSolver solver(problem, {.method = septum::NonlinearMethod::bfgs_preonly});
///     septum::NonlinearReport report = solver.solve(x);
///
/// It refers to the problem, which must outlive it and may change between solves. A lagged preconditioner is
/// kept from solve to solve. All calls are collective.
template <ScalarType Scalar, Communicator Comm = Serial>
class NonlinearSolver {
 public:
  template <NonlinearProblem<Scalar> Problem>
  explicit NonlinearSolver(Problem& problem, NonlinearOptions options = {})
      : options_(std::move(options)),
        engine_(detail::AbstractNonlinearSolver<Scalar>::make(detail::ErasedProblem<Scalar>(problem),
                                                              options_)) {}

  /// Starts from x, and leaves the last good iterate there: divergence, NaN and a failed line search are
  /// statuses in the report. Bad arguments throw, and any exception leaves x as it was.
  template <WritableVector<Scalar> X>
  NonlinearReport solve(X&& x) {
    return solve(x, options_);
  }

  /// The same with other options for this one solve.
  template <WritableVector<Scalar> X>
  NonlinearReport solve(X&& x, const NonlinearOptions& options) {
    return detail::unless_moved(engine_).solve(detail::view(x), options);
  }

  /// Declares directions along which F does not change, one to a column, on the owned rows. No step then has
  /// a part along them. A Jacobian that is one of septum's operators brings its own null space.
  void set_kernel(const DenseMatrix<Scalar>& modes) { detail::unless_moved(engine_).set_kernel(modes); }

 private:
  NonlinearOptions options_;
  std::unique_ptr<detail::AbstractNonlinearSolver<Scalar>> engine_;
};

template <class Problem>
NonlinearSolver(Problem&, NonlinearOptions = {}) -> NonlinearSolver<typename ProblemScalar<Problem>::type>;

template <class Problem>
  requires requires(const Problem& problem) { problem.communicator(); }
NonlinearSolver(Problem&, NonlinearOptions = {})
    -> NonlinearSolver<typename ProblemScalar<Problem>::type,
                       std::remove_cvref_t<decltype(std::declval<const Problem&>().communicator())>>;

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/nonlinear/engine.hpp>
#endif
