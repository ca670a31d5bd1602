#pragma once

// What the texts of --region and --stimulus share: settings between colons.

#include <cmath>
#include <functional>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include <septum/cardiac/region.hpp>

#include "support/driver.hpp"

namespace heart {

/// Runs `work`, and names the flag and its text in its errors.
inline void blaming(const std::string& flag, const std::string& text, const std::function<void()>& work) {
  try {
    work();
  } catch (const septum::InvalidInput& error) {
    septum::detail::fail(flag, ' ', text, ": ", error.what());
  }
}

struct Setting {
  std::string key;
  std::string value;

  static std::vector<Setting> all_in(const std::string& text) {
    std::vector<Setting> all;
    std::istringstream settings(text);
    for (std::string setting; std::getline(settings, setting, ':');) {
      const auto equals = setting.find('=');
      all.push_back(
          {setting.substr(0, equals), equals == std::string::npos ? "" : setting.substr(equals + 1)});
    }
    return all;
  }

  [[nodiscard]] std::vector<double> numbers(std::size_t count) const {
    std::vector<double> n = support::Driver::numbers(key, value);
    if (n.size() != count)
      septum::detail::fail(key, " takes ", count, count == 1 ? " number" : " numbers", " after '='");
    return n;
  }

  [[nodiscard]] double number() const { return numbers(1)[0]; }

  [[nodiscard]] int whole_number() const {
    if (number() != std::round(number()) || std::abs(number()) > 2e9)
      septum::detail::fail("a ", key, " is a whole number");
    return static_cast<int>(number());
  }

  void check_bare() const {
    if (!value.empty()) septum::detail::fail(key, " takes no value");
  }

  /// Takes a tag, a ball or a box, and returns whether it is one.
  bool places(const std::string& flag, std::optional<int>& tag, septum::Shape& shape) const {
    if (key == "tag") {
      if (tag) septum::detail::fail("it has two tags; give ", flag, " once for each");
      tag = whole_number();
      return true;
    }
    if (key != "ball" && key != "box") return false;
    if (shape) septum::detail::fail("it has two shapes; give ", flag, " once for each");
    const auto n = numbers(key == "ball" ? 4 : 6);
    const septum::Point first(n[0], n[1], n[2]);
    shape = key == "ball" ? septum::Shape(septum::Ball{first, n[3]}) : septum::Box{first, {n[3], n[4], n[5]}};
    return true;
  }
};

}  // namespace heart
