#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/krylov/engine.hpp>
#include <septum/mortar/mortar_set_up.hpp>

namespace septum::detail {

/// Iterates on the skeleton.
template <ScalarType Scalar, Communicator Comm>
class MortarEngine final : public Engine<Scalar, Comm> {
 public:
  using SetUp = MortarSetUp<Scalar, Comm>;

  explicit MortarEngine(SetUp set_up)
      : Engine<Scalar, Comm>(set_up.skeleton().system(), set_up.options().krylov_method,
                             set_up.options().reuse),
        set_up_(std::move(set_up)) {
    this->prepare({true, true, set_up_.summary()});
  }

  [[nodiscard]] const SetUp& set_up() const { return set_up_; }

  /// As Engine::refresh, with what a bare operator does not tell.
  void refresh(const OperatorBase<Scalar, Comm>& a, std::shared_ptr<const typename SetUp::Terms> terms,
               typename SetUp::Auxiliary auxiliary) {
    next_terms_ = std::move(terms);
    next_auxiliary_ = std::move(auxiliary);
    Engine<Scalar, Comm>::refresh(a);
  }

 private:
  Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& /*a*/,
                 std::span<Scalar> r, std::span<Scalar> d, const Pass& pass) override {
    return set_up_.correct(iteration, r, d, pass);
  }

  void renew(const OperatorBase<Scalar, Comm>& a) override {
    set_up_ = set_up_.refreshed(Access::internals(a), std::move(next_terms_), std::move(next_auxiliary_));
    this->prepare({true, true, set_up_.summary()});
  }

  SetUp set_up_;
  std::shared_ptr<const typename SetUp::Terms> next_terms_;
  typename SetUp::Auxiliary next_auxiliary_;
};

}  // namespace septum::detail
