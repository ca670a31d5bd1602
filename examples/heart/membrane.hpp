#pragma once

#include <variant>

#include <septum/cardiac/luo_rudy.hpp>
#include <septum/cardiac/rogers_mcculloch.hpp>

namespace heart {

/// The membrane that --ionic names. Choosing it batch by batch lets the tissue model compile once.
class Membrane {
 public:
  enum class Name { rogers_mcculloch, luo_rudy };

  explicit Membrane(Name name) {
    if (name == Name::luo_rudy) model_ = septum::LuoRudy{};
  }

  [[nodiscard]] double resting_potential() const {
    return std::visit([](const auto& model) { return model.resting_potential(); }, model_);
  }
  [[nodiscard]] Eigen::ArrayXd resting_states() const {
    return std::visit([](const auto& model) { return model.resting_states(); }, model_);
  }
  [[nodiscard]] double activation_threshold() const {
    return std::visit([](const auto& model) { return model.activation_threshold(); }, model_);
  }
  [[nodiscard]] double front_width(double diffusivity) const {
    return std::visit([&](const auto& model) { return model.front_width(diffusivity); }, model_);
  }
  [[nodiscard]] double longest_step() const {
    return std::visit([](const auto& model) { return model.longest_step(); }, model_);
  }
  void advance(const septum::ConstNodeValues& v, septum::NodeStates states, double dt) const {
    std::visit([&](const auto& model) { model.advance(v, states, dt); }, model_);
  }
  void current(const septum::ConstNodeValues& v, const septum::ConstNodeStates& states,
               septum::NodeValues result) const {
    std::visit([&](const auto& model) { model.current(v, states, result); }, model_);
  }

 private:
  std::variant<septum::RogersMcCulloch, septum::LuoRudy> model_;
};

}  // namespace heart
