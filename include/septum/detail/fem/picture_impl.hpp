#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/fem/canvas.hpp>
#include <septum/detail/fem/mesh_queries.hpp>
#include <septum/detail/fem/surface.hpp>
#include <septum/detail/io/atomic_file.hpp>
#include <septum/fem/picture.hpp>

namespace septum {
namespace detail {

/// Colours from red at `low` to blue at `high`, with a contour at each multiple of `step`.
struct ColourScale {
  double low = 0;
  double high = 1;
  double step = 1;

  static bool is_drawn(double value) { return std::abs(value) < max_drawn_value; }

  explicit ColourScale(std::span<const double> values) {
    bool first = true;
    for (const double value : values) {
      if (!is_drawn(value)) continue;
      low = first ? value : std::min(low, value);
      high = first ? value : std::max(high, value);
      first = false;
    }
    if (high - low <= constant_field_tolerance * std::abs(high) + 1 / max_drawn_value)
      high = low + std::max(1.0, std::abs(low));
    step = round_up_125((high - low) / max_contours);
    low = step * std::floor(low / step);
    high = step * std::ceil(high / step);
  }

  /// `slope` is the change of the value per pixel, and keeps the contours equally wide.
  [[nodiscard]] Colour colour(double value, double slope) const {
    if (!is_drawn(value)) return Colour::Constant(0.75);
    const std::array<Colour, 8> stops{Colour{0.78, 0.10, 0.18}, {0.96, 0.38, 0.18}, {1.00, 0.68, 0.25},
                                      {0.98, 0.92, 0.42},       {0.58, 0.85, 0.45}, {0.22, 0.74, 0.70},
                                      {0.20, 0.50, 0.85},       {0.38, 0.28, 0.70}};
    const double place = std::clamp((value - low) / (high - low), 0.0, 1.0) * 7;
    const int stop = std::min(static_cast<int>(place), 6);
    const Colour plain = stops[stop] + (place - stop) * (stops[stop + 1] - stops[stop]);
    const double distance = std::abs(std::remainder(value, step));
    // Contours that crowd together, as on a wall seen edge on, fade rather than blacken it.
    const double ink =
        slope > 0 ? std::clamp(1.5 - distance / slope, 0.0, 1.0) * std::min(1.0, step / (8 * slope)) : 0;
    return (1 - 0.65 * ink) * plain;
  }
};

/// Ambient occlusion: the share of a pixel's surroundings that does not stand in front of it. It darkens
/// hollows, and the surface behind an edge.
inline double openness(const SurfaceView& view, int x, int y, double reach) {
  constexpr int samples = 24;
  constexpr double golden_angle = 2.399963;
  const auto here = view.at(x, y);
  double hidden = 0;
  for (int k = 0; k < samples; ++k) {
    const double radius = reach * (k + 1) / samples;
    const double angle = golden_angle * k + 1.57 * (x % 2) + 3.14 * (y % 2);
    const int dx = static_cast<int>(radius * std::cos(angle));
    const int dy = static_cast<int>(radius * std::sin(angle));
    const auto other = view.at(x + dx, y + dy);
    if (other.is_empty()) continue;
    const double above = here.normal.dot(Point(dx, dy, other.height - here.height));
    hidden += std::clamp(above / reach - 0.1, 0.0, 1.0);
  }
  return 1 - hidden / samples;
}

inline void draw_view(Canvas& canvas, int left, int side, const SurfaceView& view, const ColourScale& scale) {
  const Point light = Point(-0.4, -0.5, 0.77).normalized();
  const Point halfway = (light + Point::UnitZ()).normalized();
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) {
      const auto seen = view.at(x, y);
      if (seen.is_empty()) continue;
      const double diffuse =
          0.52 + 0.33 * std::max(0.0, seen.normal.dot(light)) + 0.22 * std::abs(seen.normal.z());
      const double gloss = 0.13 * std::pow(std::max(0.0, seen.normal.dot(halfway)), 40);
      const Colour lit = diffuse * scale.colour(seen.value, seen.slope) + Colour::Constant(gloss);
      canvas.set(left + x, y, std::lerp(0.15, 1.0, openness(view, x, y, 0.04 * side)) * lit);
    }
  }
}

/// The bar starts at `corner`; its thickness sets the size of the text below it.
inline void draw_colour_bar(Canvas& canvas, const Eigen::Vector2i& corner, int length, int thickness,
                            const ColourScale& scale, std::string_view caption) {
  const Colour ink = Colour::Constant(0.15);
  const double slope = (scale.high - scale.low) / length;
  for (int x = 0; x <= length; ++x) {
    for (int y = 0; y < thickness; ++y) {
      canvas.set(corner.x() + x, corner.y() + y, scale.colour(scale.low + slope * x, slope));
    }
  }
  const Pixel base(corner.x(), corner.y() + thickness);
  const Pixel down(0, thickness);
  double tick = round_up_125((scale.high - scale.low) / max_colour_bar_labels);
  if (std::abs(std::remainder(tick, scale.step)) > 0.1 * scale.step) tick *= 2;
  for (auto k = std::lround(std::ceil(scale.low / tick - drawing_tolerance));
       k <= std::lround(std::floor(scale.high / tick + drawing_tolerance)); ++k) {
    const double value = tick * static_cast<double>(k);
    const Pixel place = base + Pixel((value - scale.low) / slope, 0);
    canvas.line(place, place + 0.25 * down, 1.2, ink);
    canvas.text(message(value), place + 1.3 * down, 0.72 * thickness, ink);
  }
  canvas.text(caption, base + Pixel(length / 2.0, 2.8 * thickness), 0.8 * thickness, ink);
}

/// Three directions to look from: the side of the lowest value, above, and opposite to the first.
inline std::array<Point, 3> viewpoints(const Mesh& mesh, std::span<const double> values) {
  const auto comparable = [](double value) { return detail::is_finite(value) ? value : HUGE_VAL; };
  const auto lowest = std::ranges::min_element(values, {}, comparable) - values.begin();
  const Point toward = mesh.points()[lowest] - mesh.bounds().center();
  const Point sizes = mesh.bounds().sizes();
  const bool is_plate = plate_aspect_ratio * sizes.minCoeff() < sizes.maxCoeff();
  const double azimuth = is_plate ? -1.1 : std::atan2(toward.y(), toward.x());
  const auto direction = [](double around, double up) {
    return Point(std::cos(around) * std::cos(up), std::sin(around) * std::cos(up), std::sin(up));
  };
  const double tilt = is_plate ? 0.7 : 0.35;
  return {direction(azimuth, tilt),
          direction(is_plate ? -std::numbers::pi / 2 : azimuth + 2.6, is_plate ? 1.5 : 1.12),
          direction(azimuth + std::numbers::pi, -tilt)};
}

}  // namespace detail

SEPTUM_INLINE void write_picture(const std::filesystem::path& path, const Mesh& mesh,
                                 std::span<const double> values, const PictureOptions& options) {
  detail::check_field(mesh, values);
  if (mesh.element_count() == 0) detail::fail("a mesh without elements has no picture");
  if (options.view_size < detail::min_view_size || options.view_size > detail::max_view_size) {
    detail::fail("view_size is ", options.view_size, "; give ", detail::min_view_size, " to ",
                 detail::max_view_size);
  }
  const int side = 2 * options.view_size;
  const int bar = side / 28;
  const detail::Surface surface(mesh);
  const detail::ColourScale scale(values);
  detail::Canvas canvas(3 * side, side + 5 * bar);
  int left = 0;
  for (const Point& eye : detail::viewpoints(mesh, values)) {
    detail::draw_view(canvas, left, side, detail::SurfaceView(mesh, surface, values, eye, side), scale);
    left += side;
  }
  detail::draw_colour_bar(canvas, {3 * side / 4, side + bar / 3}, 3 * side / 2, bar, scale, options.caption);
  detail::AtomicFile file(path);
  file.print(canvas.png());
  file.commit();
}

}  // namespace septum
