#pragma once

#include <memory>
#include <utility>

#include <septum/cardiac/membrane.hpp>

namespace septum {

/// Holds any MembraneModel, and is one itself. A call costs nothing beside a batch of nodes, so regions can
/// have different models, and the tissue models compile once.
class AnyMembrane {
 public:
  template <class Model>
    requires(!std::same_as<Model, AnyMembrane>) && MembraneModel<Model>
  AnyMembrane(Model model)  // NOLINT(google-explicit-constructor): it stands for the model
      : model_(std::make_shared<const Holder<Model>>(std::move(model))) {}

  [[nodiscard]] double resting_potential() const { return model_->resting_potential(); }
  [[nodiscard]] Eigen::ArrayXd resting_states() const { return model_->resting_states(); }
  [[nodiscard]] double activation_threshold() const { return model_->activation_threshold(); }

  void advance(const ConstNodeValues& v, NodeStates states, double dt) const {
    model_->advance(v, states, dt, nullptr);
  }

  void advance(const ConstNodeValues& v, NodeStates states, double dt, NodeValues current) const {
    model_->advance(v, states, dt, &current);
  }

  void current(const ConstNodeValues& v, const ConstNodeStates& states, NodeValues result) const {
    model_->current(v, states, result);
  }

 private:
  struct Interface {
    virtual ~Interface() = default;
    [[nodiscard]] virtual double resting_potential() const = 0;
    [[nodiscard]] virtual Eigen::ArrayXd resting_states() const = 0;
    [[nodiscard]] virtual double activation_threshold() const = 0;
    virtual void advance(const ConstNodeValues& v, NodeStates& states, double dt,
                         NodeValues* current) const = 0;
    virtual void current(const ConstNodeValues& v, const ConstNodeStates& states,
                         NodeValues& result) const = 0;
  };

  template <class Model>
  struct Holder final : Interface {
    Model model;

    explicit Holder(Model held) : model(std::move(held)) {}
    [[nodiscard]] double resting_potential() const override { return model.resting_potential(); }
    [[nodiscard]] Eigen::ArrayXd resting_states() const override { return model.resting_states(); }
    [[nodiscard]] double activation_threshold() const override { return model.activation_threshold(); }

    void advance(const ConstNodeValues& v, NodeStates& states, double dt, NodeValues* result) const override {
      if constexpr (requires { model.advance(v, states, dt, *result); }) {
        if (result != nullptr) return model.advance(v, states, dt, *result);
      }
      model.advance(v, states, dt);
      if (result != nullptr) current(v, states, *result);
    }

    void current(const ConstNodeValues& v, const ConstNodeStates& states, NodeValues& result) const override {
      model.current(v, states, result);
    }
  };

  std::shared_ptr<const Interface> model_;
};

}  // namespace septum
