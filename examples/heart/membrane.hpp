#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <septum/cardiac/aliev_panfilov.hpp>
#include <septum/cardiac/any_membrane.hpp>
#include <septum/cardiac/courtemanche.hpp>
#include <septum/cardiac/fitzhugh_nagumo.hpp>
#include <septum/cardiac/luo_rudy.hpp>
#include <septum/cardiac/rogers_mcculloch.hpp>
#include <septum/cardiac/ten_tusscher.hpp>
#include <septum/detail/core/fail.hpp>

namespace heart {

/// A membrane model whose kind and parameters are chosen by name.
class Membrane {
 public:
  static std::vector<std::pair<std::string, Membrane>> all() {
    using Cell = septum::TenTusscher::Cell;
    return {{"rogers-mcculloch", Membrane(septum::RogersMcCulloch{})},
            {"luo-rudy", Membrane(septum::LuoRudy{})},
            {"ten-tusscher", Membrane(septum::TenTusscher{})},
            {"ten-tusscher-epi", Membrane(septum::TenTusscher{})},
            {"ten-tusscher-endo", Membrane(septum::TenTusscher{.cell = Cell::endocardial})},
            {"ten-tusscher-m", Membrane(septum::TenTusscher{.cell = Cell::midmyocardial})},
            {"courtemanche", Membrane(septum::Courtemanche{})},
            {"fitzhugh-nagumo", Membrane(septum::FitzHughNagumo{})},
            {"aliev-panfilov", Membrane(septum::AlievPanfilov{})}};
  }

  /// The choices of --ionic.
  static std::vector<std::pair<std::string, std::string>> names() {
    std::vector<std::pair<std::string, std::string>> words;
    for (const auto& [name, model] : all()) words.emplace_back(name, name);
    return words;
  }

  static Membrane named(const std::string& name) {
    std::string known;
    for (const auto& [word, membrane] : all()) {
      if (word == name) return membrane;
      known += (known.empty() ? "" : ", ") + word;
    }
    septum::detail::fail("there is no membrane '", name, "'; give one of ", known);
  }

  /// The names in the library, between blanks. The number of states tells the models apart.
  static std::string state_names(Eigen::Index states) {
    switch (states) {
      case 0:
        return "";
      case septum::LuoRudy::state_count:
        return "m h j d f x calcium";
      case septum::TenTusscher::state_count:
        return "xr1 xr2 xs m h j d f f2 f_cass s r release calcium calcium_sr calcium_ss sodium potassium";
      case septum::Courtemanche::state_count:
        return "m h j oa oi ua ui xr xs d f f_ca release_u release_v release_w calcium calcium_release "
               "calcium_uptake sodium potassium";
      default:
        return "recovery";
    }
  }

  /// The parameter that has this name in the library.
  double& operator[](const std::string& name) {
    std::string known;
    for (const auto& [word, value] : std::visit([](auto& model) { return parameters(model); }, model_)) {
      if (word == name) return *value;
      known += (known.empty() ? "" : ", ") + word;
    }
    septum::detail::fail("the membrane has no parameter '", name, "'; it has ", known);
  }

  [[nodiscard]] bool has(const std::string& name) const {
    Model copy = model_;
    const Parameters all = std::visit([](auto& model) { return parameters(model); }, copy);
    return std::ranges::any_of(all, [&](const auto& parameter) { return parameter.first == name; });
  }

  /// Whether both have the same equations, whatever their cell types and parameters.
  [[nodiscard]] bool has_model_of(const Membrane& other) const {
    return model_.index() == other.model_.index();
  }

  [[nodiscard]] septum::AnyMembrane model() const {
    return std::visit([](const auto& model) { return septum::AnyMembrane(model); }, model_);
  }
  [[nodiscard]] double front_width(double diffusivity) const {
    return std::visit([&](const auto& model) { return model.front_width(diffusivity); }, model_);
  }
  [[nodiscard]] double longest_step() const {
    return std::visit([](const auto& model) { return model.longest_step(); }, model_);
  }

 private:
  using Model = std::variant<septum::RogersMcCulloch, septum::LuoRudy, septum::TenTusscher,
                             septum::Courtemanche, septum::FitzHughNagumo, septum::AlievPanfilov>;
  using Parameters = std::vector<std::pair<std::string, double*>>;

  explicit Membrane(const Model& model) : model_(model) {}

  static Parameters parameters(septum::RogersMcCulloch& m) {
    return {{"g", &m.g},       {"threshold", &m.threshold}, {"peak", &m.peak},
            {"eta1", &m.eta1}, {"eta2", &m.eta2},           {"eta3", &m.eta3}};
  }
  static Parameters parameters(septum::LuoRudy& m) {
    return {{"g_sodium", &m.g_sodium},
            {"g_slow_inward", &m.g_slow_inward},
            {"potassium_outside", &m.potassium_outside}};
  }
  static Parameters parameters(septum::TenTusscher& m) {
    return {{"g_sodium", &m.g_sodium},
            {"g_calcium", &m.g_calcium},
            {"g_transient", &m.g_transient},
            {"g_rapid", &m.g_rapid},
            {"g_slow", &m.g_slow},
            {"g_rectifier", &m.g_rectifier},
            {"potassium_outside", &m.potassium_outside}};
  }
  static Parameters parameters(septum::Courtemanche& m) {
    return {{"g_sodium", &m.g_sodium},       {"g_calcium", &m.g_calcium},
            {"g_transient", &m.g_transient}, {"ultrarapid_share", &m.ultrarapid_share},
            {"g_rapid", &m.g_rapid},         {"g_slow", &m.g_slow},
            {"g_rectifier", &m.g_rectifier}, {"potassium_outside", &m.potassium_outside}};
  }
  static Parameters parameters(septum::FitzHughNagumo& m) {
    return {{"k", &m.k}, {"a", &m.a}, {"gain", &m.gain}, {"decay", &m.decay}, {"peak", &m.peak}};
  }
  static Parameters parameters(septum::AlievPanfilov& m) {
    return {{"k", &m.k},
            {"a", &m.a},
            {"epsilon", &m.epsilon},
            {"mu1", &m.mu1},
            {"mu2", &m.mu2},
            {"amplitude", &m.amplitude},
            {"time_unit", &m.time_unit}};
  }

  Model model_;
};

}  // namespace heart
