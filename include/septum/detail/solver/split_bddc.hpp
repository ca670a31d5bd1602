#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/solver/tuned_bddc.hpp>
#include <septum/detail/splitting/neumann_repair.hpp>
#include <septum/detail/splitting/splitting.hpp>

namespace septum::detail {

/// BDDC on subdomains that septum splits off the matrix. It throws UnsuitableMatrix where that fails.
template <ScalarType Scalar>
class SplitBddc final : public WrappedMethod<Scalar> {
 public:
  using typename Method<Scalar>::Pointer;
  using SharedSplitting = std::shared_ptr<const Splitting<Scalar>>;

  static Pointer make(const SystemMatrix<Scalar>& system, SharedSplitting splitting,
                      BddcConfig<Scalar> config, InterfaceProduct product) {
    config.repair = [](const SystemMatrix<Scalar>& split, const Interface& interface) {
      return NeumannRepair<Scalar>(split, interface);
    };
    const SystemMatrix<Scalar> split = splitting->split(system);
    return std::make_unique<SplitBddc>(
        std::move(splitting), TunedBddc<Scalar>::make(split, {split.matrix(), std::move(config)}, product));
  }

  SplitBddc(SharedSplitting splitting, Pointer bddc)
      : WrappedMethod<Scalar>(std::move(bddc)), splitting_(std::move(splitting)) {}

  [[nodiscard]] Pointer refreshed(const SystemMatrix<Scalar>& system) const override {
    return std::make_unique<SplitBddc>(splitting_, this->inner().refreshed(splitting_->split(system)));
  }

  [[nodiscard]] Pointer stronger(const Setback& setback) const override {
    Pointer next = this->inner().stronger(setback);
    return next ? std::make_unique<SplitBddc>(splitting_, std::move(next)) : nullptr;
  }

 private:
  SharedSplitting splitting_;
};

}  // namespace septum::detail
