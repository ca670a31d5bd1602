#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/dual_primal/interface_bddc.hpp>
#include <septum/krylov/iterations.hpp>
#include <septum/krylov/operands.hpp>

namespace septum::detail {

/// What stands behind a Solver: a matrix, a preconditioner and a Krylov method, with their vectors.
template <ScalarType Scalar, Communicator Comm>
class Engine {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  virtual ~Engine() = default;

  /// Collective.
  Report solve(ConstView b, View x, const KrylovOptions& options);

  [[nodiscard]] const Summary& summary() const { return summary_; }
  [[nodiscard]] KrylovMethod method() const { return method_; }

 protected:
  explicit Engine(const SystemMatrix<Scalar, Comm>& system)
      : system_(system), space_(system.matrix().space()), refinement_(space_.size()) {}

  /// Collective. Completes the set-up, given the preconditioner's properties.
  void prepare(KrylovMethod method, bool hermitian_preconditioner, Summary summary) {
    const bool hermitian_matrix = system_.matrix().is_hermitian();
    if (!same_on_all_ranks(space_.comm(), method)) fail("the ranks chose different Krylov methods");
    if (method == KrylovMethod::cg) check_fit_for_cg(hermitian_matrix, hermitian_preconditioner);
    automatic_ = method == KrylovMethod::automatic;
    use(!automatic_                                    ? method
        : hermitian_matrix && hermitian_preconditioner ? KrylovMethod::cg
                                                       : KrylovMethod::gmres);
    summary_ = std::move(summary);
  }

 private:
  /// Sets d to about A^-1 r by `iteration`. It may overwrite r.
  virtual Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& a, View r,
                         View d, const Pass& pass) = 0;

  void use(KrylovMethod method) {
    method_ = method;
    iteration_ = Iterations<Scalar, Comm>::make(method);
  }

  SystemMatrix<Scalar, Comm> system_;
  VectorSpace<Scalar, Comm> space_;
  Refinement<Scalar, Comm> refinement_;
  std::unique_ptr<Iteration<Scalar, Comm>> iteration_;
  KrylovMethod method_ = KrylovMethod::automatic;
  bool automatic_ = true;
  Summary summary_;
};

template <ScalarType Scalar, Communicator Comm>
Report Engine<Scalar, Comm>::solve(ConstView b, View x, const KrylovOptions& options) {
  const LinearSystem<Scalar, Comm> a{space_, [&](ConstView v, View y) { system_.apply(v, y); },
                                     &system_.kernel(), system_.matrix().is_hermitian()};
  const auto attempt = [&](const KrylovOptions& limits) {
    return refinement_.solve(a, b, x, limits, [&](View r, View d, const Pass& pass) {
      return correct(*iteration_, a, r, d, pass);
    });
  };
  const Report first = attempt(options);
  const bool indefinite =
      first.status == Status::indefinite_matrix || first.status == Status::indefinite_preconditioner;
  if (!automatic_ || !indefinite) return first;

  use(KrylovMethod::gmres);
  KrylovOptions rest = options;
  rest.max_iterations -= first.iterations;
  Report second = attempt(rest);
  second.iterations += first.iterations;
  return second;
}

/// Iterates on the Schur system, with BDDC. The interiors are touched twice a solve, not twice an iteration.
template <ScalarType Scalar, Communicator Comm>
class InterfaceEngine final : public Engine<Scalar, Comm> {
 public:
  InterfaceEngine(const SystemMatrix<Scalar, Comm>& system, const BddcRecipe<Scalar>& recipe,
                  KrylovMethod method);

 private:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& a, View r, View d,
                 const Pass& pass) override;

  InterfaceBddc<Scalar, Comm> bddc_;
  Vector<Scalar> g_;
  Vector<Scalar> u_;
  Vector<Scalar> rounding_errors_;
};

template <ScalarType Scalar, Communicator Comm>
InterfaceEngine<Scalar, Comm>::InterfaceEngine(const SystemMatrix<Scalar, Comm>& system,
                                               const BddcRecipe<Scalar>& recipe, KrylovMethod method)
    : Engine<Scalar, Comm>(system),
      bddc_(system, recipe),
      g_(bddc_.schur().size()),
      u_(g_.size()),
      rounding_errors_(bddc_.schur().rounding_errors()) {
  Summary summary = bddc_.summary();
  summary.bytes_per_iteration +=
      system.matrix().sum_over_subdomains([&](int k) { return bddc_.schur().part(k).schur_bytes(); });
  // BDDC is for semidefinite matrices, so one that proves indefinite is reported, not handed to GMRES.
  this->prepare(method == KrylovMethod::automatic ? KrylovMethod::cg : method, true, std::move(summary));
}

/// The extension leaves no residual in the interiors, so that of the interface is the whole residual.
template <ScalarType Scalar, Communicator Comm>
Status InterfaceEngine<Scalar, Comm>::correct(Iteration<Scalar, Comm>& iteration,
                                              const LinearSystem<Scalar, Comm>& /*a*/, View r, View d,
                                              const Pass& pass) {
  SchurSystem<Scalar, Comm>& schur = bddc_.schur();
  LinearSystem<Scalar, Comm> interface {
    schur.space(), [&](ConstView v, View y) { schur.apply(v, y); }, &schur.kernel()
  };
  if (this->summary().single_precision_subdomains > 0) {
    interface.apply_rounded = [&](ConstView v, View y) { schur.apply(v, y, Accuracy::rounded); };
    interface.rounding_errors = const_view(rounding_errors_);
  }
  schur.condense(r, view(g_));
  const Status status = iteration.run(
      interface, [&](ConstView v, View z) { bddc_.apply(v, z); }, view(g_), view(u_), pass);
  schur.extend(r, view(u_), d);
  // Without an interface the solve is direct, which is a perfect preconditioner.
  if (this->summary().interface_size == 0) pass.report.lambda_min = pass.report.lambda_max = 1;
  return status;
}

/// Iterates on all unknowns, with a preconditioner that it owns.
template <ScalarType Scalar, Communicator Comm, Preconditioner<Scalar> Inverse>
class WholeEngine final : public Engine<Scalar, Comm> {
 public:
  WholeEngine(const SystemMatrix<Scalar, Comm>& system, Inverse m, KrylovMethod method)
      : Engine<Scalar, Comm>(system), m_(std::move(m)) {
    check_preconditioner_size(m_, system.matrix().space());
    Summary summary{.method = "the user's own",
                    .unknowns = system.matrix().global_size(),
                    .kernel_dimension = system.kernel().dimension()};
    if constexpr (requires {
                    { m_.summary() } -> std::same_as<Summary>;
                  })
      summary = m_.summary();
    this->prepare(method, may_be_hermitian(m_), std::move(summary));
  }

 private:
  Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& a, std::span<Scalar> r,
                 std::span<Scalar> d, const Pass& pass) override {
    return iteration.run(a, map_of<Scalar>(m_), r, d, pass);
  }

  Inverse m_;
};

}  // namespace septum::detail
