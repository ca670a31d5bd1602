#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <iomanip>
#include <ostream>
#include <string>
#include <vector>

#include <septum/detail/io/atomic_file.hpp>

namespace support {

struct Axis {
  double low = 0;
  double high = 1;
  std::vector<double> ticks = {};
  bool logarithmic = false;
  std::string label = {};

  /// From 0 at `low` to 1 at `high`.
  [[nodiscard]] double share(double value) const {
    return logarithmic ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low);
  }
};

struct Curve {
  /// Its entry in the legend.
  int style = 0;
  std::vector<std::array<double, 2>> points = {};
};

struct Panel {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Curve> curves = {};
};

struct CurveStyle {
  std::string name;
  std::string colour;
  bool dashed = false;
  /// Marks each point, if there are few.
  bool marked = false;
};

/// A grid of line plots with one legend. Texts are XML.
struct Figure {
  std::string title;
  std::vector<CurveStyle> legend;
  int columns = 3;
  std::string footer = {};
  std::vector<Panel> panels = {};

  void write_svg(const std::string& path) const {
    const int rows = (static_cast<int>(panels.size()) + columns - 1) / columns;
    const int page_height = 50 + rows * row_pitch + (footer.empty() ? 0 : 10);
    septum::detail::AtomicFile file(path);
    std::ostream& svg = file.stream();
    svg << std::setprecision(4) << "<svg xmlns='http://www.w3.org/2000/svg' width='" << page_width
        << "' height='" << page_height
        << "' font-family='sans-serif' font-size='13'>\n<rect width='100%' height='100%' fill='white'/>\n";
    text(svg, margin, 24, "start", title);
    for (int k = 0; k < std::ssize(legend); ++k) {
      const auto x = page_width - 190 * (std::ssize(legend) - k);
      svg << "<path d='M" << x << " 20h30' " << stroke(legend[k]) << "/>\n";
      text(svg, static_cast<double>(x + 38), 24, "start", legend[k].name);
    }
    for (int k = 0; k < std::ssize(panels); ++k) {
      svg << "<g transform='translate(" << margin + k % columns * column_pitch() << ' '
          << 62 + k / columns * row_pitch << ")'>\n";
      draw(svg, panels[k]);
      svg << "</g>\n";
    }
    text(svg, page_width / 2.0, page_height - 8, "middle", footer);
    svg << "</svg>\n";
    file.commit();
  }

 private:
  static constexpr int page_width = 930;
  static constexpr int margin = 45;
  static constexpr int height = 120;
  static constexpr int row_pitch = height + 65;

  [[nodiscard]] int column_pitch() const { return (page_width - 20) / columns; }

  template <class Words>
  static void text(std::ostream& svg, double x, double y, const char* anchor, const Words& words) {
    svg << "<text x='" << x << "' y='" << y << "' text-anchor='" << anchor << "'>" << words << "</text>\n";
  }

  static std::string stroke(const CurveStyle& style) {
    return "fill='none' stroke-width='2' stroke='" + style.colour +
           (style.dashed ? "' stroke-dasharray='5 3'" : "'");
  }

  void draw(std::ostream& svg, const Panel& panel) const {
    const int width = column_pitch() - margin;
    const auto x_of = [&](double x) { return width * panel.x.share(x); };
    const auto y_of = [&](double y) { return height * (1 - panel.y.share(y)); };
    text(svg, width / 2.0, -8, "middle", panel.title);
    text(svg, width / 2.0, height + 32, "middle", panel.x.label);
    for (const double level : panel.y.ticks) {
      svg << "<path d='M0 " << y_of(level) << 'h' << width << "' stroke='#ddd'/>\n";
      text(svg, -6, y_of(level) + 4, "end", level);
    }
    for (const double place : panel.x.ticks) {
      svg << "<path d='M" << x_of(place) << " 0v" << height << "' stroke='#ddd'/>\n";
      text(svg, x_of(place), height + 16, "middle", place);
    }
    for (const Curve& curve : panel.curves) {
      const CurveStyle& style = legend.at(curve.style);
      svg << "<polyline " << stroke(style) << " points='";
      for (const auto& [x, y] : curve.points) svg << x_of(x) << ',' << y_of(y) << ' ';
      svg << "'/>\n";
      if (!style.marked || curve.points.size() > 20) continue;
      for (const auto& [x, y] : curve.points)
        svg << "<circle cx='" << x_of(x) << "' cy='" << y_of(y) << "' r='3' fill='" << style.colour
            << "'/>\n";
    }
  }
};

}  // namespace support
