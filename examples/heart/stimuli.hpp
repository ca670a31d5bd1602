#pragma once

// The text of --stimulus, and what the stimuli mean for the length of a run.

#include <algorithm>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include <septum/cardiac/stimulus.hpp>
#include <septum/fem/carp_reader.hpp>

#include "settings_text.hpp"

namespace heart {

/// A run without --end lasts at most this many ms after its last stimulus begins: longer than any beat.
inline constexpr double longest_beat = 1000;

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

/// The ball of parse_stimulus, or settings between colons: where, when and what.
class StimulusText {
 public:
  /// A second stimulus follows for `s2`.
  static std::vector<septum::Stimulus> parse(const std::string& text) {
    if (text.find('=') == std::string::npos && text != "ground") return {parse_stimulus(text)};
    StimulusText parsed;
    blaming("--stimulus", text, [&] {
      for (const Setting& setting : Setting::all_in(text)) parsed.take(setting);
      parsed.check();
    });
    std::vector<septum::Stimulus> all{parsed.stimulus_};
    if (parsed.coupling_ == 0) return all;
    all.push_back(parsed.stimulus_);
    all.back().start = parsed.stimulus_.last_start() + parsed.coupling_;
    all.back().count = 1;
    return all;
  }

 private:
  void take(const Setting& setting) {
    using septum::detail::fail;
    using enum septum::StimulusKind;
    static const std::map<std::string, septum::StimulusKind> kinds{{"current", transmembrane},
                                                                   {"intracellular", intracellular},
                                                                   {"extracellular", extracellular},
                                                                   {"flux", boundary_flux},
                                                                   {"voltage", voltage},
                                                                   {"ground", voltage}};
    const std::map<std::string, double*> times{{"start", &stimulus_.start},
                                               {"duration", &stimulus_.duration},
                                               {"period", &stimulus_.period},
                                               {"s2", &coupling_}};
    const std::string& key = setting.key;
    if (setting.places("--stimulus", stimulus_.tag, stimulus_.shape)) return;
    if (!given_.insert(kinds.contains(key) ? "strength" : key).second)
      fail("it has two values for ", kinds.contains(key) ? "its strength" : key,
           "; give --stimulus once for each");
    if (key == "total" || key == "ground") setting.check_bare();
    if (kinds.contains(key)) {
      stimulus_.kind = kinds.at(key);
      if (key != "ground") (key == "voltage" ? stimulus_.voltage : stimulus_.current) = setting.number();
    } else if (times.contains(key)) {
      *times.at(key) = setting.number();
    } else if (key == "count") {
      stimulus_.count = setting.whole_number();
    } else if (key == "nodes") {
      stimulus_.nodes = septum::read_node_list(setting.value);
    } else if (key == "total") {
      stimulus_.is_total = true;
    } else {
      fail("there is no setting '", key,
           "'; there are ball, box, tag and nodes; start, duration, period, count and s2; ",
           "and current, intracellular, extracellular, flux, total, voltage and ground");
    }
  }

  void check() const {
    using septum::detail::fail;
    if (!stimulus_.tag && !stimulus_.shape && stimulus_.nodes.empty())
      fail("it has no place; add ball, box, tag or nodes");
    if (stimulus_.start < 0) fail("it starts before the run");
    if (given_.contains("period") != given_.contains("count")) fail("give period and count together");
    if (given_.contains("s2") && coupling_ < stimulus_.duration) fail("s2 is shorter than a pulse");
    if (stimulus_.is_total && stimulus_.kind == septum::StimulusKind::voltage) fail("total is for a current");
  }

  septum::Stimulus stimulus_;
  /// From the start of the last pulse to that of S2, in ms.
  double coupling_ = 0;
  std::set<std::string> given_;
};

inline bool is_ground(const septum::Stimulus& s) {
  return s.kind == septum::StimulusKind::voltage && s.voltage == 0;
}

inline double last_start(std::span<const septum::Stimulus> stimuli) {
  double last = 0;
  for (const septum::Stimulus& s : stimuli) last = std::max(last, s.last_start());
  return last;
}

/// When the run ends at the latest, given --end or 0. No stimulus is cut short unless --end says so.
inline double latest_end(double end, std::span<const septum::Stimulus> stimuli) {
  if (end > 0) return end;
  for (const septum::Stimulus& s : stimuli)
    end = std::max(end, s.last_start() + std::max(s.duration, longest_beat));
  return end;
}

inline void warn_of_late_stimuli(double end, std::span<const septum::Stimulus> stimuli,
                                 support::Driver& driver) {
  for (const septum::Stimulus& s : stimuli) {
    if (end == 0 || s.start < end) continue;
    driver.warn(septum::detail::message("the stimulus at ", s.start,
                                        " ms is never applied, because --end is ", end,
                                        "; give a later --end, or none"));
  }
}

}  // namespace heart
