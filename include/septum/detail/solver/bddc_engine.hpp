#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/krylov/engine.hpp>
#include <septum/detail/solver/interface_solve.hpp>
#include <septum/solver/solver.hpp>

namespace septum::detail {

/// Iterates on the interface, with BDDC. Inexact interior solves give no Schur system, and it then iterates
/// on all unknowns.
template <ScalarType Scalar>
class BddcEngine final : public Engine<Scalar> {
 public:
  BddcEngine(const SystemMatrix<Scalar>& system, BddcConfig<Scalar> config, KrylovMethod method,
             const Reuse& reuse)
      : Engine<Scalar>(system, method, reuse, Units::equilibrated),
        has_budget_(on_any_rank(system.comm(), config.options.memory_budget > 0)) {
    config.allows_mixed = method == KrylovMethod::automatic || method == KrylovMethod::cg;
    set_up(this->system().working(), {this->matrix(), std::move(config)});
  }

 private:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  using Plan = DualPrimalPlan<Scalar>;

  struct Method {
    std::unique_ptr<BddcLevel<Scalar>> bddc;
    /// Null if the iteration is on all unknowns.
    std::unique_ptr<InterfaceSolve<Scalar>> on_interface;

    [[nodiscard]] double first_step_drift() const {
      return on_interface ? on_interface->first_step_drift() : 0;
    }
  };

  void set_up(const SystemMatrix<Scalar>& system, const Plan& plan) {
    Method next = PrecisionFallback::set_up(plan.is_mixed(), [&](bool mixed) {
      Method method;
      method.bddc = std::make_unique<BddcLevel<Scalar>>(BddcLevel<Scalar>::within_budget(
          system, mixed ? plan : plan.without_mixed(), InterfaceProduct::schur, method_.bddc.get()));
      if (method.bddc->iterates_on_interface())
        method.on_interface = std::make_unique<InterfaceSolve<Scalar>>(*method.bddc, has_budget_);
      return method;
    });
    this->prepare({next.bddc->is_hermitian(), next.bddc->plan().definite, next.bddc->summary()});
    method_ = std::move(next);
  }

  [[nodiscard]] const BddcLevel<Scalar>& bddc() const { return *method_.bddc; }

  Status correct(const LinearSystem<Scalar>& a, View r, View d, const Pass& pass) override {
    if (!method_.on_interface)
      return this->iteration().run(
          a, [&](ConstView v, View z) { bddc().apply(v, z); }, r, d, pass);
    const Status status = method_.on_interface->correct(this->iteration(), r, d, pass);
    if (bddc().plan().is_mixed() && PrecisionFallback::discards(status, pass.options)) a.space.zero(d);
    // Without an interface the solve is direct, which is a perfect preconditioner.
    if (bddc().summary().interface_size == 0) pass.report.lambda_min = pass.report.lambda_max = 1;
    return status;
  }

  void correct_together(const Batch<View>& r, const Batch<View>& d,
                        const Batch<const Pass*>& passes) override {
    method_.on_interface->correct_together(r, d, passes);
  }

  [[nodiscard]] bool shares_passes() const override { return method_.on_interface != nullptr; }

  void multiply(const Batch<ConstView>& x, const Batch<View>& y) override {
    method_.on_interface ? method_.on_interface->multiply(x, y) : Engine<Scalar>::multiply(x, y);
  }

  bool recover(Status status, double residual) override {
    if (!bddc().plan().is_mixed() || !PrecisionFallback::after_solve(status, residual)) return false;
    set_up(bddc().system(), bddc().plan().without_mixed());
    return true;
  }

  void renew(const ScaledSystem<Scalar>& system) override {
    set_up(system.working(), bddc().plan().refreshed(bddc().matrix(), system.working().matrix()));
  }

  bool has_budget_;
  Method method_;
};

template <ScalarType Scalar>
std::unique_ptr<AbstractSolver<Scalar>> MakeBddcSolver<Scalar>::run(const AbstractOperator<Scalar>& a,
                                                                    BddcConfig<Scalar> config,
                                                                    const SolverOptions& options) {
  // A tolerance in the preconditioned norm is defined by the method itself, which is then not rounded
  // unasked.
  if (config.options.precision == Precision::automatic && options.krylov.norm == Norm::preconditioned)
    config.options.precision = Precision::single;
  return std::make_unique<BddcEngine<Scalar>>(a.system(), std::move(config), options.krylov_method,
                                              options.reuse);
}

}  // namespace septum::detail
