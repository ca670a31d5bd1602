#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/detail/fem/png.hpp>
#include <septum/detail/fem/thresholds.hpp>

namespace septum::detail {

/// Red, green and blue from 0 to 1.
using Colour = Eigen::Vector3d;
/// To the right and down.
using Pixel = Eigen::Vector2d;

/// The least of 1, 2 or 5 times a power of ten that is at least `value`.
inline double round_up_125(double value) {
  const double power = std::pow(10, std::floor(std::log10(value)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= value * (1 - drawing_tolerance)) return factor * power;
  }
  return 10 * power;
}

/// The pen strokes of a character, separated by spaces. Each pair of digits is a control point (x, y) of a
/// quadratic spline; the baseline is at y = 2, small letters reach 6 and digits 8.
inline std::string_view glyph(char character) {
  constexpr std::array<std::string_view, 10> digits{
      "284842020828",          "1728 2822 1232", "0708484602 0242",
      "0708484525 2545420203", "3238 3804 0444", "4808 0805 051646421203",
      "38080242460604",        "0848 4812",      "254548080525 254542020525",
      "12424808044446"};
  constexpr std::array<std::string_view, 26> letters{"264642020626 4642",
                                                     "264642020626 0802",
                                                     "453606023243",
                                                     "264642020626 4842",
                                                     "0444 444606023243",
                                                     "38181712 0636",
                                                     "264642020626 46414000",
                                                     "0802 0406464542",
                                                     "0602 0808",
                                                     "16111000 1818",
                                                     "0802 3603 1432",
                                                     "0802",
                                                     "0602 0406363532 3436666562",
                                                     "0602 0406464542",
                                                     "264642020626",
                                                     "264642020626 0600",
                                                     "264642020626 4640",
                                                     "0602 040636",
                                                     "46060424 24444202",
                                                     "18131232 0636",
                                                     "0603024244 4642",
                                                     "0622 2246",
                                                     "0612 1236 3652 5266",
                                                     "0642 0246",
                                                     "0622 4610",
                                                     "0646 4602 0242"};
  if (character >= '0' && character <= '9') return digits[character - '0'];
  if (character >= 'a' && character <= 'z') return letters[character - 'a'];
  if (character == 'V') return "0822 2248";
  if (character >= 'A' && character <= 'Z') return letters[character - 'A'];
  constexpr std::string_view signs = "-+.,()/";
  constexpr std::array<std::string_view, 7> strokes{"0535",     "0545 2327", "0202", "1201",
                                                    "19070311", "09171301",  "0139"};
  const std::size_t sign = signs.find(character);
  return sign == std::string_view::npos ? "" : strokes[sign];
}

/// A white picture to draw on. It is saved at half its size, which smooths all edges.
class Canvas {
 public:
  Canvas(int width, int height)
      : width_(width), height_(height), pixels_(static_cast<std::size_t>(width) * height, {255, 255, 255}) {}

  void set(int x, int y, const Colour& colour) {
    if (x < 0 || x >= width_ || y < 0 || y >= height_) return;
    for (int c = 0; c < 3; ++c) {
      pixels_[index(x, y)][c] = static_cast<std::uint8_t>(std::lround(255 * std::clamp(colour[c], 0.0, 1.0)));
    }
  }

  /// Draws from a to b with a round pen.
  void line(const Pixel& a, const Pixel& b, double radius, const Colour& colour) {
    const Eigen::Vector2i low = (a.cwiseMin(b).array() - radius).cast<int>();
    const Eigen::Vector2i high = (a.cwiseMax(b).array() + radius + 1).cast<int>();
    const Pixel along = b - a;
    for (int y = low.y(); y <= high.y(); ++y) {
      for (int x = low.x(); x <= high.x(); ++x) {
        const Pixel offset = Pixel(x, y) - a;
        const double t = std::clamp(offset.dot(along) / (along.squaredNorm() + drawing_tolerance), 0.0, 1.0);
        if ((offset - t * along).norm() <= radius) set(x, y, colour);
      }
    }
  }

  /// Writes text whose digits are `height` high, centred on a point of its baseline.
  void text(std::string_view text, const Pixel& centre, double height, const Colour& colour) {
    const double scale = height / 6;
    double left = centre.x() + scale * gap / 2;
    for (const char character : text) left -= scale * advance(character) / 2;
    for (const char character : text) {
      const std::string_view strokes = glyph(character);
      std::vector<Pixel> points;
      for (std::size_t k = 0; k < strokes.size(); k += 2) {
        points.emplace_back(left + 0.85 * scale * (strokes[k] - '0'),
                            centre.y() - scale * (strokes[k + 1] - '2'));
        if (k + 2 < strokes.size() && strokes[k + 2] != ' ') continue;
        const bool is_dot = points.size() == 2 && points[0] == points[1];
        spline(std::exchange(points, {}), (is_dot ? 0.5 : 0.33) * scale, colour);
        ++k;
      }
      left += scale * advance(character);
    }
  }

  [[nodiscard]] std::string png() const {
    std::vector<std::uint8_t> rgb;
    for (int y = 0; y + 1 < height_; y += 2) {
      for (int x = 0; x + 1 < width_; x += 2) {
        for (int c = 0; c < 3; ++c) {
          int sum = 2;
          for (int k = 0; k < 4; ++k) sum += pixels_[index(x + k % 2, y + k / 2)][c];
          rgb.push_back(static_cast<std::uint8_t>(sum / 4));
        }
      }
    }
    return encode_png(rgb, width_ / 2);
  }

 private:
  static constexpr double gap = 1.6;

  [[nodiscard]] std::size_t index(int x, int y) const { return static_cast<std::size_t>(y) * width_ + x; }

  static double advance(char character) {
    const std::string_view strokes = glyph(character);
    int right = strokes.empty() ? 1 : 0;
    for (std::size_t k = 0; k < strokes.size(); k += 2) {
      if (strokes[k] == ' ') ++k;
      right = std::max(right, strokes[k] - '0');
    }
    return 0.85 * right + gap;
  }

  /// Chaikin's corner cutting, which keeps both ends.
  void spline(std::vector<Pixel> points, double radius, const Colour& colour) {
    for (int round = 0; round < 4; ++round) {
      std::vector<Pixel> cut{points.front()};
      for (std::size_t k = 1; k < points.size(); ++k) {
        cut.emplace_back(0.75 * points[k - 1] + 0.25 * points[k]);
        cut.emplace_back(0.25 * points[k - 1] + 0.75 * points[k]);
      }
      cut.push_back(points.back());
      points = std::move(cut);
    }
    for (std::size_t k = 1; k < points.size(); ++k) line(points[k - 1], points[k], radius, colour);
  }

  int width_;
  int height_;
  std::vector<std::array<std::uint8_t, 3>> pixels_;
};

}  // namespace septum::detail
