#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/krylov/engine.hpp>
#include <septum/detail/mortar/mortar_set_up.hpp>

namespace septum::detail {

/// What stands behind MortarSolver: it finds each correction by an iteration on the skeleton.
template <ScalarType Scalar>
class MortarEngine final : public Engine<Scalar>, public AbstractMortarSolver<Scalar> {
 public:
  using SetUp = MortarSetUp<Scalar>;

  MortarEngine(SetUp set_up, const MortarSolverOptions& options)
      : Engine<Scalar>(set_up.skeleton().system(), options.krylov_method, options.reuse, Units::as_given),
        set_up_(std::move(set_up)) {
    renew(this->system());
  }

  [[nodiscard]] const SetUp& set_up() const { return set_up_; }
  [[nodiscard]] AbstractSolver<Scalar>& solver() override { return *this; }
  [[nodiscard]] const AbstractOperator<Scalar>& source() const override {
    return set_up_.skeleton().system();
  }

  /// z = M r, without checks.
  void apply(std::span<const Scalar> r, std::span<Scalar> z) const override { set_up_.apply(r, z); }

  /// As Engine::refresh. Without `grids`, it keeps the auxiliary grids that it has.
  void refresh_from(const AbstractOperator<Scalar>& a, const SharedMortarTerms<Scalar>& terms,
                    AuxiliaryGrids<Scalar> grids) override {
    const auto next = MortarTerms<Scalar>::of(terms);
    const auto auxiliary =
        grids ? SetUp::auxiliary_bases(std::move(*grids), a.system().matrix(), *next, set_up_.options())
              : set_up_.auxiliary();
    this->refresh(
        a, [&] { set_up_ = set_up_.refreshed(a.system(), next, auxiliary); }, Refresh::rebuild);
  }

  /// This one stays usable, though the two must not solve at the same time.
  [[nodiscard]] std::unique_ptr<AbstractMortarSolver<Scalar>> regridded(
      const AbstractOperator<Scalar>& a, const SharedMortarTerms<Scalar>& terms) const override {
    return std::make_unique<MortarEngine>(set_up_.regridded(a.system(), MortarTerms<Scalar>::of(terms)),
                                          set_up_.options());
  }

 private:
  Status correct(const LinearSystem<Scalar>& /*a*/, std::span<Scalar> r, std::span<Scalar> d,
                 const Pass& pass) override {
    return set_up_.correct(this->iteration(), r, d, pass);
  }

  /// The set-up has been replaced already, since that takes more than the matrix.
  void renew(const ScaledSystem<Scalar>& /*system*/) override {
    this->prepare({.hermitian = true, .definite = true, .summary = set_up_.summary()});
  }

  SetUp set_up_;
};

template <ScalarType Scalar>
std::unique_ptr<AbstractMortarSolver<Scalar>> MakeMortarSolver<Scalar>::run(
    const AbstractOperator<Scalar>& a, const SharedMortarTerms<Scalar>& terms, AuxiliaryGrids<Scalar> grids,
    const MortarSolverOptions& options) {
  using SetUp = MortarSetUp<Scalar>;
  const auto own = MortarTerms<Scalar>::of(terms);
  const auto auxiliary =
      grids ? SetUp::auxiliary_bases(std::move(*grids), a.system().matrix(), *own, options) : nullptr;
  return std::make_unique<MortarEngine<Scalar>>(SetUp(a.system(), own, options, auxiliary), options);
}

SEPTUM_COMPILED_ONCE(struct MakeMortarTerms);
SEPTUM_COMPILED_ONCE(struct MakeMortarSolver);

}  // namespace septum::detail
