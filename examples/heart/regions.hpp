#pragma once

// The text of --region.

#include <algorithm>
#include <string>
#include <vector>

#include <septum/cardiac/region.hpp>
#include <septum/detail/cardiac/tissue_checks.hpp>

#include "membrane.hpp"
#include "settings_text.hpp"
#include "units.hpp"

namespace heart {

/// A setting whose outcome depends on the settings and regions before it.
struct Change {
  enum class Kind { intracellular, extracellular, bath, ischemia, ionic, parameter };

  Kind kind;
  /// Of the membrane or of the parameter.
  std::string name = {};
  double value = 0;
  septum::Conductivity conductivity = {};

  [[nodiscard]] bool is_of_tissue() const { return kind != Kind::ionic && kind != Kind::parameter; }
  [[nodiscard]] bool is_of_membrane() const {
    return kind != Kind::intracellular && kind != Kind::extracellular && kind != Kind::bath;
  }
};

/// Settings between colons, taken in order: where the region is, and what differs there.
class RegionText {
 public:
  explicit RegionText(const std::string& text) : text_(text) {
    blaming([&] {
      for (const Setting& setting : Setting::all_in(text)) take(setting);
      if (changes_.empty() && !place_.thickness && !place_.section) {
        fail(
            "it changes nothing; add ischemia, scar, bath=7, a conductivity, a thickness, a section, "
            "ionic=NAME or a "
            "parameter of the membrane");
      }
    });
  }

  [[nodiscard]] const std::string& text() const { return text_; }
  /// The tag and the shape, with the thickness and the section, which depend on nothing else.
  [[nodiscard]] const septum::Region& place() const { return place_; }
  [[nodiscard]] const std::vector<Change>& changes() const { return changes_; }

  [[nodiscard]] bool changes_membrane() const {
    return std::ranges::any_of(changes_, &Change::is_of_membrane);
  }
  [[nodiscard]] bool changes_tissue() const { return std::ranges::any_of(changes_, &Change::is_of_tissue); }

  /// Runs `work`, and names this region in its errors.
  void blaming(const std::function<void()>& work) const { heart::blaming("--region", text_, work); }

 private:
  template <class... Parts>
  [[noreturn]] static void fail(const Parts&... parts) {
    septum::detail::fail(parts...);
  }

  void take(const Setting& setting) {
    if (setting.places("--region", place_.tag, place_.shape)) return;
    if (const std::string& key = setting.key; key == "thickness" || key == "section") {
      const double size = setting.number();
      septum::detail::check_positive(size, key);
      if (key == "thickness") place_.thickness = size * millimetre;
      if (key == "section") place_.section = size * millimetre * millimetre;
    } else {
      changes_.push_back(change(setting));
    }
  }

  [[nodiscard]] Change change(const Setting& setting) const {
    using enum Change::Kind;
    const auto& [key, value] = setting;
    if (key == "bath") {
      septum::detail::check_positive(setting.number(), "the conductivity of a bath");
      return {.kind = bath, .value = setting.number()};
    }
    if (key == "intracellular" || key == "extracellular") {
      const auto n = setting.numbers(3);
      septum::detail::check_conductivity({n[0], n[1], n[2]});
      return {.kind = key == "intracellular" ? intracellular : extracellular,
              .conductivity = {n[0], n[1], n[2]}};
    }
    if (key == "scar" || key == "ischemia") {
      setting.check_bare();
      return key == "scar" ? Change{.kind = intracellular, .conductivity = {0, 0, 0}} : Change{ischemia};
    }
    if (key == "ionic") {
      if (changes_membrane()) fail("give ionic before the membrane's parameters, which it resets");
      Membrane::named(value);
      return {ionic, value};
    }
    if (value.empty()) fail("'", key, "' has no value; the only settings without one are ischemia and scar");
    const double number = setting.number();
    if (number < 0) fail(key, " cannot be negative");
    return {parameter, key, number};
  }

  std::string text_;
  septum::Region place_;
  std::vector<Change> changes_;
};

}  // namespace heart
