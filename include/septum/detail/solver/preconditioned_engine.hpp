#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/krylov/engine.hpp>
#include <septum/solver/solver.hpp>

namespace septum::detail {

/// Iterates on all unknowns, with Schwarz or a preconditioner of the user's. Solver refreshes that itself,
/// since only it knows the type.
template <ScalarType Scalar>
class PreconditionedEngine final : public Engine<Scalar> {
 public:
  PreconditionedEngine(const SystemMatrix<Scalar>& system, OwnedPreconditioner<Scalar> m,
                       const SolverOptions& options)
      : Engine<Scalar>(system, options.krylov_method, options.reuse, Units::equilibrated),
        m_(std::move(m)),
        apply_(m_.erased().apply) {
    check_preconditioner_size(m_.erased(), system.comm(), system.matrix().owned_size());
    renew(this->system());
  }

 private:
  Status correct(const LinearSystem<Scalar>& a, std::span<Scalar> r, std::span<Scalar> d,
                 const Pass& pass) override {
    return this->iteration().run(
        a, [this](std::span<const Scalar> v, std::span<Scalar> z) { precondition_working(v, z); }, r, d,
        pass);
  }

  void precondition_working(std::span<const Scalar> r, std::span<Scalar> z) const override {
    this->system().apply_as_working(apply_, r, z);
  }

  void renew(const ScaledSystem<Scalar>& system) override {
    const auto& a = system.given().matrix();
    std::optional<bool> hermitian = m_.erased().hermitian;
    if (!hermitian && this->chooses_method() && a.is_hermitian())
      hermitian =
          seems_hermitian<Scalar>(a.space(), [&](auto v, auto z) { system.apply_as_working(apply_, v, z); });
    // Scaling rows and columns apart can make the matrix Hermitian, but not the preconditioner with it.
    if (!a.is_hermitian()) hermitian = false;
    const Summary unknown{.method = "the user's own",
                          .unknowns = a.global_size(),
                          .kernel_dimension = system.given().null_space().dimension()};
    this->prepare({hermitian.value_or(true), false, m_.summary ? m_.summary() : unknown});
  }

  OwnedPreconditioner<Scalar> m_;
  LinearMap<Scalar> apply_;
};

template <ScalarType Scalar>
std::unique_ptr<AbstractSolver<Scalar>> MakePreconditionedSolver<Scalar>::run(
    const AbstractOperator<Scalar>& a, OwnedPreconditioner<Scalar> m, const SolverOptions& options) {
  return std::make_unique<PreconditionedEngine<Scalar>>(a.system(), std::move(m), options);
}

}  // namespace septum::detail
