#pragma once

// The texts of --stimulus and --region.

#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include <septum/cardiac/stimulus.hpp>

#include "membrane.hpp"
#include "support/driver.hpp"

namespace heart {

/// x,y,z,radius[,start[,duration[,current]]]
inline septum::Stimulus parse_stimulus(const std::string& text) {
  const std::vector<double> n = support::Driver::numbers("--stimulus", text);
  if (n.size() < 4 || n.size() > 7)
    septum::detail::fail(
        "--stimulus takes four numbers, x,y,z,radius, and then perhaps start,duration,current");
  septum::Stimulus stimulus{.centre = {n[0], n[1], n[2]}, .radius = n[3]};
  if (n.size() > 4) stimulus.start = n[4];
  if (n.size() > 5) stimulus.duration = n[5];
  if (n.size() > 6) stimulus.current = n[6];
  if (stimulus.start < 0)
    septum::detail::fail("a stimulus starts at ", stimulus.start, " ms, before the run");
  return stimulus;
}

/// Settings between colons, taken in order: where the region is, and what differs there.
class RegionText {
 public:
  RegionText(const std::string& text, const septum::Tissue& tissue, const Membrane& membrane)
      : tissue_(tissue), membrane_(membrane) {
    std::istringstream settings(text);
    try {
      for (std::string setting; std::getline(settings, setting, ':');) {
        const auto equals = setting.find('=');
        take(setting.substr(0, equals), equals == std::string::npos ? "" : setting.substr(equals + 1));
      }
      if (!region_.intracellular && !region_.extracellular && !region_.membrane)
        fail("it changes nothing; add ischemia, a conductivity, ionic=NAME or a parameter of the membrane");
    } catch (const septum::InvalidInput& error) {
      fail("--region ", text, ": ", error.what());
    }
  }

  [[nodiscard]] const septum::Region& region() const { return region_; }
  [[nodiscard]] const Membrane& membrane() const { return membrane_; }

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
      if (region_.tag) fail("it has two tags; give --region once for each");
      region_.tag = static_cast<int>(tag);
    } else if (key == "ball" || key == "box") {
      if (region_.shape) fail("it has two shapes; give --region once for each");
      const auto n = numbers(key, value, key == "ball" ? 4 : 6);
      const septum::Point first(n[0], n[1], n[2]);
      region_.shape =
          key == "ball" ? septum::Shape(septum::Ball{first, n[3]}) : septum::Box{first, {n[3], n[4], n[5]}};
    } else if (key == "intracellular" || key == "extracellular") {
      const auto n = numbers(key, value, 3);
      (key == "intracellular" ? region_.intracellular : region_.extracellular) = {n[0], n[1], n[2]};
    } else {
      change_membrane(key, value);
      region_.membrane = membrane_.model();
    }
  }

  void change_membrane(const std::string& key, const std::string& value) {
    if (key == "ionic") {
      if (region_.membrane) fail("give ionic before the membrane's parameters, which it resets");
      membrane_ = Membrane::named(value);
    } else if (key == "ischemia") {
      // Moderate, as in Barnafi et al., Sec. 5.5.
      if (!value.empty()) fail("ischemia takes no value");
      membrane_["potassium_outside"] = 8;
      membrane_["g_sodium"] *= 0.7;
      const septum::Conductivity sigma = region_.intracellular.value_or(tissue_.intracellular);
      region_.intracellular = {sigma.fibre / 2, sigma.sheet / 2, sigma.normal / 2};
    } else {
      double& parameter = membrane_[key];
      parameter = numbers(key, value, 1)[0];
      if (parameter < 0) fail(key, " cannot be negative");
    }
  }

  septum::Tissue tissue_;
  Membrane membrane_;
  septum::Region region_;
};

}  // namespace heart
