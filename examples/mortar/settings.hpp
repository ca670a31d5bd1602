#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include <septum/mortar/solver_options.hpp>

#include "mortar/front.hpp"
#include "support/driver.hpp"

namespace mortar {

/// The command line of septum-mortar.
struct Settings {
  int boxes = 32;
  int fine = 17;
  int coarse = 4;
  int frames = 8;
  int uniform = 0;
  septum::MortarMethod method = septum::MortarMethod::bddc;
  double rtol = 1e-8;
  std::string output;
  bool beat = false;
  double side = 32;
  double end = 48;

  void check(const support::Driver& driver) const {
    using septum::detail::fail;
    if (boxes < 1 || boxes > 1000) fail("--boxes is ", boxes, "; give 1 to 1000");
    if (coarse < 2 || fine < coarse)
      fail("--coarse is ", coarse, " and --fine is ", fine, "; give 2 <= coarse <= fine");
    if (frames < 1) fail("--frames is ", frames, "; give 1 or more");
    if (uniform < 0) fail("--uniform is ", uniform, "; give a positive number of cells");
    for (const char* flag : {"--side", "--end"}) {
      if (driver.given(flag) && !beat) fail(flag, " is for --beat");
    }
    if (beat && driver.given("--rtol"))
      fail("--rtol is not for --beat, which solves to 1e-6 like septum-heart");
    septum::detail::check_positive(side, "--side");
    septum::detail::check_positive(end, "--end");
    septum::detail::check_element_count(std::pow(1.0 * boxes * std::max(fine, uniform), 2),
                                        "lower --boxes, --fine or --uniform");
  }

  [[nodiscard]] Front front(int frame) const { return {0.45 * (frame + 1) / frames}; }

  [[nodiscard]] auto grids(const Front& front) const {
    return [*this, front](const Place& place) { return Grid{front.crosses(place, boxes) ? fine : coarse}; };
  }
};

}  // namespace mortar
