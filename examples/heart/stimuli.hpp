#pragma once

// The text of --stimulus, and what the stimuli mean for the length of a run.

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include <septum/cardiac/stimulus.hpp>

#include "support/driver.hpp"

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

inline double last_start(std::span<const septum::Stimulus> stimuli) {
  double last = 0;
  for (const septum::Stimulus& s : stimuli) last = std::max(last, s.start);
  return last;
}

/// When the run ends at the latest, given --end or 0. No stimulus is cut short unless --end says so.
inline double latest_end(double end, std::span<const septum::Stimulus> stimuli) {
  if (end > 0) return end;
  for (const septum::Stimulus& s : stimuli) end = std::max(end, s.start + std::max(s.duration, longest_beat));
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
