#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/core/summary.hpp>
#include <septum/decomposition/operator_base.hpp>
#include <septum/krylov/iterations.hpp>
#include <septum/krylov/operands.hpp>

namespace septum::detail {

/// What stands behind a solver: a matrix, a preconditioner and a Krylov method, with their vectors. All
/// members but the accessors are collective.
template <ScalarType Scalar, Communicator Comm>
class Engine {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  virtual ~Engine() = default;

  Report solve(ConstView b, View x, const KrylovOptions& options);

  /// After an error it is as it was.
  void refresh(const OperatorBase<Scalar, Comm>& a);

  [[nodiscard]] const Summary& summary() const { return summary_; }
  [[nodiscard]] KrylovMethod method() const { return method_; }

 protected:
  Engine(const SystemMatrix<Scalar, Comm>& system, KrylovMethod wish)
      : system_(system), space_(system.matrix().space()), refinement_(space_.size()), wish_(wish) {
    if (!same_on_all_ranks(space_.comm(), wish)) fail("the ranks chose different Krylov methods");
    admit(system);
  }

  struct Properties {
    bool hermitian;
    /// Whether the method is for semidefinite matrices alone. One that proves indefinite is then reported,
    /// not handed to GMRES.
    bool definite;
    Summary summary;
  };

  /// Completes a set-up, given the preconditioner's properties.
  void prepare(Properties preconditioner) {
    if (wish_ == KrylovMethod::cg) check_fit_for_cg(true, preconditioner.hermitian);
    hermitian_preconditioner_ = preconditioner.hermitian;
    may_switch_ = wish_ == KrylovMethod::automatic && !preconditioner.definite;
    summary_ = std::move(preconditioner.summary);
    choose_method();
  }

  [[nodiscard]] const DistributedMatrix<Scalar, Comm>& matrix() const { return system_.matrix(); }

 private:
  /// Sets d to about A^-1 r by `iteration`. It may overwrite r.
  virtual Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& a, View r,
                         View d, const Pass& pass) = 0;

  /// Replaces the preconditioner by that of `a`, and calls prepare; or throws and changes nothing.
  virtual void renew(const OperatorBase<Scalar, Comm>& a) = 0;

  void admit(const SystemMatrix<Scalar, Comm>& system) const {
    if (wish_ == KrylovMethod::cg) check_fit_for_cg(system.matrix().is_hermitian(), true);
  }

  void choose_method() {
    const bool hermitian = matrix().is_hermitian() && hermitian_preconditioner_;
    use(wish_ != KrylovMethod::automatic ? wish_ : hermitian ? KrylovMethod::cg : KrylovMethod::gmres);
  }

  void use(KrylovMethod method) {
    if (std::exchange(method_, method) != method) iteration_ = Iterations<Scalar, Comm>::make(method);
  }

  SystemMatrix<Scalar, Comm> system_;
  VectorSpace<Scalar, Comm> space_;
  Refinement<Scalar, Comm> refinement_;
  std::unique_ptr<Iteration<Scalar, Comm>> iteration_;
  KrylovMethod wish_;
  KrylovMethod method_ = KrylovMethod::automatic;
  bool hermitian_preconditioner_ = true;
  bool may_switch_ = false;
  Summary summary_;
};

template <ScalarType Scalar, Communicator Comm>
Report Engine<Scalar, Comm>::solve(ConstView b, View x, const KrylovOptions& options) {
  const LinearSystem<Scalar, Comm> a{space_, [&](ConstView v, View y) { system_.apply(v, y); },
                                     &system_.kernel(), matrix().is_hermitian()};
  const auto attempt = [&](const KrylovOptions& limits) {
    return refinement_.solve(a, b, x, limits, [&](View r, View d, const Pass& pass) {
      return correct(*iteration_, a, r, d, pass);
    });
  };
  const Report first = attempt(options);
  const bool indefinite =
      first.status == Status::indefinite_matrix || first.status == Status::indefinite_preconditioner;
  if (!may_switch_ || !indefinite) return first;

  use(KrylovMethod::gmres);
  KrylovOptions rest = options;
  rest.max_iterations -= first.iterations;
  if (options.monitor)
    rest.monitor = [&](int iteration, double residual) {
      options.monitor(first.iterations + iteration, residual);
    };
  Report second = attempt(rest);
  second.iterations += first.iterations;
  return second;
}

template <ScalarType Scalar, Communicator Comm>
void Engine<Scalar, Comm>::refresh(const OperatorBase<Scalar, Comm>& a) {
  SystemMatrix<Scalar, Comm> system = Access::internals(a);
  matrix().check_same_pattern(system.matrix());
  admit(system);
  renew(a);
  system_ = std::move(system);
  space_ = matrix().space();
  choose_method();
}

/// What Solver and FetiDp have in common. Each keeps what it needs of its operator, can be moved, and serves
/// one thread of the caller at a time.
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
    return engine_->solve(const_view(b), view(x), options);
  }

  /// Collective. Becomes the solver that the same options and parts give for `A`, which must have the pattern
  /// of the operator so far. Keeps the symbolic work. After an error it is as it was.
  void refresh(const OperatorBase<Scalar, Comm>& A) { engine_->refresh(A); }

  [[nodiscard]] Summary summary() const { return engine_->summary(); }

  /// The method in use. An automatic choice of CG turns into GMRES once the matrix proves indefinite.
  [[nodiscard]] KrylovMethod krylov_method() const { return engine_->method(); }

 protected:
  SolverBase(KrylovOptions krylov, std::unique_ptr<Engine<Scalar, Comm>> engine)
      : krylov_(std::move(krylov)), engine_(std::move(engine)) {}

 private:
  KrylovOptions krylov_;
  std::unique_ptr<Engine<Scalar, Comm>> engine_;
};

}  // namespace septum::detail
