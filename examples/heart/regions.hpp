#pragma once

// The text of --region.

#include <algorithm>
#include <cmath>
#include <sstream>
#include <string>
#include <vector>

#include <septum/cardiac/region.hpp>
#include <septum/detail/cardiac/tissue_checks.hpp>

#include "membrane.hpp"
#include "support/driver.hpp"
#include "units.hpp"

namespace heart {

/// A setting whose outcome depends on the settings and regions before it.
struct Change {
  enum class Kind { intracellular, extracellular, ischemia, ionic, parameter };

  Kind kind;
  /// Of the membrane or of the parameter.
  std::string name = {};
  double value = 0;
  septum::Conductivity conductivity = {};

  [[nodiscard]] bool is_of_tissue() const { return kind != Kind::ionic && kind != Kind::parameter; }
  [[nodiscard]] bool is_of_membrane() const {
    return kind != Kind::intracellular && kind != Kind::extracellular;
  }
};

/// Settings between colons, taken in order: where the region is, and what differs there.
class RegionText {
 public:
  explicit RegionText(const std::string& text) : text_(text) {
    std::istringstream settings(text);
    blaming([&] {
      for (std::string setting; std::getline(settings, setting, ':');) {
        const auto equals = setting.find('=');
        take(setting.substr(0, equals), equals == std::string::npos ? "" : setting.substr(equals + 1));
      }
      if (changes_.empty() && !place_.thickness && !place_.section) {
        fail(
            "it changes nothing; add ischemia, scar, a conductivity, a thickness, a section, ionic=NAME or a "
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
  template <class Work>
  void blaming(const Work& work) const {
    try {
      work();
    } catch (const septum::InvalidInput& error) {
      fail("--region ", text_, ": ", error.what());
    }
  }

 private:
  template <class... Parts>
  [[noreturn]] static void fail(const Parts&... parts) {
    septum::detail::fail(parts...);
  }

  static std::vector<double> numbers(const std::string& key, const std::string& value, std::size_t count) {
    std::vector<double> n = support::Driver::numbers(key, value);
    if (n.size() != count) fail(key, " takes ", count, count == 1 ? " number" : " numbers", " after '='");
    return n;
  }

  void take(const std::string& key, const std::string& value) {
    if (key == "tag") {
      const double tag = numbers(key, value, 1)[0];
      if (tag != std::round(tag) || std::abs(tag) > 2e9) fail("a tag is a whole number");
      if (place_.tag) fail("it has two tags; give --region once for each");
      place_.tag = static_cast<int>(tag);
    } else if (key == "ball" || key == "box") {
      if (place_.shape) fail("it has two shapes; give --region once for each");
      const auto n = numbers(key, value, key == "ball" ? 4 : 6);
      const septum::Point first(n[0], n[1], n[2]);
      place_.shape =
          key == "ball" ? septum::Shape(septum::Ball{first, n[3]}) : septum::Box{first, {n[3], n[4], n[5]}};
    } else if (key == "thickness" || key == "section") {
      const double size = numbers(key, value, 1)[0];
      septum::detail::check_positive(size, key);
      if (key == "thickness") place_.thickness = size * millimetre;
      if (key == "section") place_.section = size * millimetre * millimetre;
    } else {
      changes_.push_back(change(key, value));
    }
  }

  [[nodiscard]] Change change(const std::string& key, const std::string& value) const {
    using enum Change::Kind;
    if (key == "intracellular" || key == "extracellular") {
      const auto n = numbers(key, value, 3);
      septum::detail::check_conductivity({n[0], n[1], n[2]});
      return {.kind = key == "intracellular" ? intracellular : extracellular,
              .conductivity = {n[0], n[1], n[2]}};
    }
    if (key == "scar" || key == "ischemia") {
      if (!value.empty()) fail(key, " takes no value");
      return key == "scar" ? Change{.kind = intracellular, .conductivity = {0, 0, 0}} : Change{ischemia};
    }
    if (key == "ionic") {
      if (changes_membrane()) fail("give ionic before the membrane's parameters, which it resets");
      Membrane::named(value);
      return {ionic, value};
    }
    if (value.empty()) fail("'", key, "' has no value; the only settings without one are ischemia and scar");
    const double number = numbers(key, value, 1)[0];
    if (number < 0) fail(key, " cannot be negative");
    return {parameter, key, number};
  }

  std::string text_;
  septum::Region place_;
  std::vector<Change> changes_;
};

}  // namespace heart
