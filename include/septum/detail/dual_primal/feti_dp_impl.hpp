#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/dual_primal/dual_system.hpp>
#include <septum/detail/krylov/engine.hpp>
#include <septum/dual_primal/feti_dp.hpp>

namespace septum::detail {

template <ScalarType Scalar>
class FetiDpEngine final : public Engine<Scalar> {
 public:
  FetiDpEngine(const SystemMatrix<Scalar>& system, BddcConfig<Scalar> config, const FetiDpOptions& options)
      : Engine<Scalar>(system, options.krylov_method, options.reuse, Units::equilibrated, "FetiDp") {
    if (!same_on_all_ranks(system.comm(), options.preconditioner))
      fail("the ranks chose different FETI-DP preconditioners");
    const bool lumped = options.preconditioner == FetiDpPreconditioner::lumped;
    adopt(std::make_unique<Dual>(this->system().working(),
                                 DualPrimalPlan<Scalar>(this->matrix(), std::move(config)),
                                 lumped ? InterfaceProduct::lumped : InterfaceProduct::schur, nullptr));
  }

 private:
  using Dual = DualSystem<Scalar>;

  Status correct(const LinearSystem<Scalar>& /*a*/, std::span<Scalar> r, std::span<Scalar> d,
                 const Pass& pass) override {
    return dual_->solve(this->iteration(), r, d, pass);
  }

  void renew(const ScaledSystem<Scalar>& system) override {
    adopt(std::make_unique<Dual>(system.working(),
                                 dual_->plan().refreshed(this->matrix(), system.working().matrix()),
                                 dual_->product(), dual_.get()));
  }

  void adopt(std::unique_ptr<Dual> dual) {
    this->prepare({dual->plan().hermitian, dual->plan().definite, dual->summary()});
    dual_ = std::move(dual);
  }

  std::unique_ptr<Dual> dual_;
};

template <ScalarType Scalar>
std::unique_ptr<AbstractSolver<Scalar>> MakeFetiDp<Scalar>::run(const AbstractOperator<Scalar>& a,
                                                                BddcConfig<Scalar> config,
                                                                const FetiDpOptions& options) {
  config.options = {.primal = options.primal,
                    .scaling = options.scaling,
                    .local_solver = options.local_solver,
                    .precision = Precision::full,
                    .dense_limit = options.dense_limit,
                    .levels = options.levels};
  return std::make_unique<FetiDpEngine<Scalar>>(a.system(), std::move(config), options);
}

}  // namespace septum::detail
