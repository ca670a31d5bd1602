#pragma once

#include <memory>
#include <span>
#include <utility>
#include <variant>

#include <septum/detail/krylov/engine.hpp>
#include <septum/detail/schwarz/robin_iteration.hpp>

namespace septum::detail {

template <ScalarType Scalar>
class RobinEngine final : public Engine<Scalar> {
 public:
  RobinEngine(const SystemMatrix<Scalar>& system, const OptimizedSchwarzOptions& options,
              SchwarzParts<Scalar> parts)
      : Engine<Scalar>(
            system,
            options.iteration == InterfaceIteration::gmres ? KrylovMethod::gmres : KrylovMethod::stationary,
            options.reuse, Units::as_given, "OptimizedSchwarz") {
    adopt(std::make_unique<RobinIteration<Scalar>>(this->system().working(), options, std::move(parts),
                                                   nullptr));
  }

  static RobinEngine& of(AbstractSolver<Scalar>& solver) { return static_cast<RobinEngine&>(solver); }
  [[nodiscard]] RobinIteration<Scalar>& robins() const { return *robins_; }

 private:
  Status correct(const LinearSystem<Scalar>& /*a*/, std::span<Scalar> r, std::span<Scalar> d,
                 const Pass& pass) override {
    return robins_->correct(this->iteration(), r, d, pass);
  }

  void renew(const ScaledSystem<Scalar>& system) override { adopt(robins_->refreshed(system.working())); }

  void adopt(std::unique_ptr<RobinIteration<Scalar>> robins) {
    this->prepare({false, false, robins->summary()});
    robins_ = std::move(robins);
  }

  std::unique_ptr<RobinIteration<Scalar>> robins_;
};

template <ScalarType Scalar>
std::unique_ptr<AbstractSolver<Scalar>> RobinApi<Scalar>::make(const AbstractOperator<Scalar>& a,
                                                               const OptimizedSchwarzOptions& options,
                                                               SchwarzParts<Scalar> parts) {
  return std::make_unique<RobinEngine<Scalar>>(a.system(), options, std::move(parts));
}

template <ScalarType Scalar>
Report RobinApi<Scalar>::iterate(AbstractSolver<Scalar>& solver, const RightHandSide& b, std::span<Scalar> x,
                                 int iterations) {
  const auto& engine = RobinEngine<Scalar>::of(solver);
  std::visit([&](const auto& form) { engine.robins().load(form); }, b);
  return engine.robins().iterate(engine.iteration(), x, iterations);
}

template <ScalarType Scalar>
void RobinApi<Scalar>::start_from(AbstractSolver<Scalar>& solver, const RightHandSide& b, ConstView x) {
  auto& robins = RobinEngine<Scalar>::of(solver).robins();
  std::visit([&](const auto& form) { robins.load(form); }, b);
  robins.start_from(x);
}

SEPTUM_COMPILED_ONCE(struct RobinApi);

}  // namespace septum::detail
