#pragma once

// The texts of --probe and --lead.

#include <algorithm>
#include <cctype>
#include <span>
#include <string>
#include <vector>

#include <septum/cardiac/heartbeat.hpp>

#include "settings_text.hpp"

namespace heart {

/// x,y,z, of which a sheet or a cable may leave out the last.
inline septum::Point parse_point(const std::string& flag, const std::string& text) {
  std::vector<double> n = support::Driver::numbers(flag, text);
  if (n.empty() || n.size() > 3) septum::detail::fail(flag, " takes points as x,y,z, not '", text, "'");
  n.resize(3);
  return {n[0], n[1], n[2]};
}

/// The extracellular potential at one probe, less the mean of that at any others.
struct Lead {
  std::string name;
  std::vector<std::size_t> probes = {};

  /// [NAME=]x,y,z[:x,y,z ...]. Points that are new are appended to `points`.
  static Lead parse(const std::string& text, int number, std::vector<septum::Point>& points) {
    const auto equals = text.find('=');
    const bool is_named = equals != std::string::npos;
    Lead lead{is_named ? text.substr(0, equals) : std::to_string(number)};
    if (lead.name.empty() ||
        !std::ranges::all_of(lead.name, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; }))
      septum::detail::fail("--lead ", text, ": a name may hold only letters, digits and _");
    for (const Setting& part : Setting::all_in(is_named ? text.substr(equals + 1) : text)) {
      part.check_bare();
      const septum::Point point = parse_point("--lead", part.key);
      lead.probes.push_back(std::ranges::find(points, point) - points.begin());
      if (lead.probes.back() == points.size()) points.push_back(point);
    }
    if (lead.probes.empty()) septum::detail::fail("--lead ", text, ": it has no point");
    return lead;
  }

  [[nodiscard]] double value(std::span<const septum::ProbeReading> readings) const {
    double result = readings[probes[0]].extracellular_potential;
    for (const std::size_t p : std::span(probes).subspan(1))
      result -= readings[p].extracellular_potential / static_cast<double>(probes.size() - 1);
    return result;
  }
};

}  // namespace heart
