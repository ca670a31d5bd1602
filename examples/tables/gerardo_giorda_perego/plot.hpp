#pragma once

#include <cmath>
#include <iomanip>
#include <numbers>
#include <string>

#include <septum/io/atomic_file.hpp>

#include "tables/gerardo_giorda_perego/published.hpp"
#include "tables/gerardo_giorda_perego/setting.hpp"

namespace tables::ggp {

/// The paper's Figures 3 and 4: the reduction factors without overlap at h = 1/96, a panel for each
/// condition.
inline void plot_reduction_factors(const std::string& path) {
  constexpr int cells = 96;
  constexpr int width = 150;
  constexpr int height = 120;
  constexpr int samples = 200;
  constexpr const char* fast_style = "fill='none' stroke-width='2' stroke='#0b62a4'";
  constexpr const char* slow_style = "fill='none' stroke-width='2' stroke='#c8500a' stroke-dasharray='5 3'";
  const septum::BidomainFourier fourier(dt, tissue);
  septum::detail::AtomicFile file(path);
  std::ostream& svg = file.stream();
  const auto text = [&](double x, double y, const char* anchor, const auto& words) {
    svg << "<text x='" << x << "' y='" << y << "' text-anchor='" << anchor << "'>" << words << "</text>\n";
  };
  svg << std::setprecision(4)
      << "<svg xmlns='http://www.w3.org/2000/svg' width='930' height='410' font-family='sans-serif' "
         "font-size='13'>\n"
         "<rect width='930' height='410' fill='white'/>\n";
  text(45, 24, "start", "Reduction factor of one sequential iteration");
  svg << "<path d='M560 20h30' " << fast_style << "/>\n<path d='M740 20h30' " << slow_style << "/>\n";
  text(598, 24, "start", "fast mode (u)");
  text(778, 24, "start", "slow mode (u_e)");
  text(470, 402, "middle",
       "Frequency k along the interface in 1/cm, from &#960; to &#960;/h, for h = 1/96 cm");

  for (int c = 0; c < std::ssize(published::names); ++c) {
    svg << "<g transform='translate(" << 45 + c % 5 * (width + 28) << ' ' << 62 + c / 5 * (height + 55)
        << ")'>\n";
    text(width / 2.0, -8, "middle", published::names[c]);
    for (const double level : {0.0, 0.5, 1.0}) {
      svg << "<path d='M0 " << height * (1 - level) << 'h' << width << "' stroke='#ddd'/>\n";
      if (c % 5 == 0) text(-6, height * (1 - level) + 4, "end", level);
    }
    for (const int k : {10, 30, 100, 300}) {
      const double x = width * std::log(k / std::numbers::pi) / std::log(cells);
      svg << "<path d='M" << x << " 0v" << height << "' stroke='#ddd'/>\n";
      text(x, height + 16, "middle", k);
    }
    const septum::RobinPair alpha = fourier.alphas(static_cast<septum::InterfaceCondition>(c), 1.0 / cells);
    for (const bool fast : {true, false}) {
      svg << "<polyline " << (fast ? fast_style : slow_style) << " points='";
      for (int i = 0; i <= samples; ++i) {
        const double s = static_cast<double>(i) / samples;
        const auto factors = fourier.reduction(std::numbers::pi * std::pow(cells, s), alpha);
        svg << width * s << ',' << height * (1 - (fast ? factors.fast : factors.slow)) << ' ';
      }
      svg << "'/>\n";
    }
    svg << "</g>\n";
  }
  svg << "</svg>\n";
  file.commit();
}

}  // namespace tables::ggp
