#pragma once

#include <cmath>
#include <numbers>
#include <string>

#include "support/plot.hpp"
#include "tables/gerardo_giorda_perego/published.hpp"
#include "tables/gerardo_giorda_perego/setting.hpp"

namespace tables::ggp {

/// The paper's Figures 3 and 4: the reduction factors without overlap at h = 1/96, a panel for each
/// condition.
inline void plot_reduction_factors(const std::string& path) {
  constexpr int cells = 96;
  constexpr int samples = 200;
  const septum::BidomainFourier fourier(dt, tissue);
  support::Figure figure{"Reduction factor of one sequential iteration",
                         {{"fast mode (u)", "#0b62a4"}, {"slow mode (u_e)", "#c8500a", true}},
                         5,
                         "Frequency k along the interface in 1/cm, from &#960; to &#960;/h, for h = 1/96 cm"};
  const support::Axis frequency{std::numbers::pi, std::numbers::pi * cells, {10, 30, 100, 300}, true};
  for (int c = 0; c < std::ssize(published::names); ++c) {
    const septum::RobinPair alpha = fourier.alphas(static_cast<septum::InterfaceCondition>(c), 1.0 / cells);
    support::Curve fast{0};
    support::Curve slow{1};
    for (int i = 0; i <= samples; ++i) {
      const double k = std::numbers::pi * std::pow(cells, static_cast<double>(i) / samples);
      const auto factors = fourier.reduction(k, alpha);
      fast.points.push_back({k, factors.fast});
      slow.points.push_back({k, factors.slow});
    }
    figure.panels.push_back({std::string(published::names[c]), frequency, {0, 1, {0, 0.5, 1}}, {fast, slow}});
  }
  figure.write_svg(path);
}

}  // namespace tables::ggp
