#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "mortar/extracellular.hpp"
#include "mortar/manufactured.hpp"

namespace mortar {

/// An excitation front that spreads from the middle of the unit square, twice as fast along the fibres, which
/// run along x.
struct Front {
  /// Along the fibres, as are the other lengths.
  double radius = 0;
  static constexpr double width = 0.008;

  static double stretched(double dx, double dy) { return std::hypot(dx, 2 * dy); }

  /// The transmembrane potential, in mV.
  double operator()(const Point& x) const {
    return -35 + 50 * std::tanh((radius - stretched(x[0] - 0.5, x[1] - 0.5)) / width);
  }

  /// Whether the upstroke, but for a thousandth at either end, reaches into a box.
  [[nodiscard]] bool crosses(const Place& place, int boxes) const {
    const double half = 0.5 / boxes;
    const double dx = std::abs((2 * place[0] + 1) * half - 0.5);
    const double dy = std::abs((2 * place[1] + 1) * half - 0.5);
    return stretched(std::max(dx - half, 0.0), std::max(dy - half, 0.0)) < radius + 3.5 * width &&
           stretched(dx + half, dy + half) > radius - 3.5 * width;
  }
};

/// The extracellular potential of a front, without finite elements. With the fibres along x, each cosine mode
/// of v gives the same mode of u, times -(k^T M_i k) / (k^T M k). The series is tabulated, and interpolated
/// by cubics.
class ExactPotential {
 public:
  explicit ExactPotential(const Front& front) {
    Eigen::MatrixXd v(modes, modes);
    for (int j = 0; j < modes; ++j) {
      for (int i = 0; i < modes; ++i) v(i, j) = front({(i + 0.5) / modes, (j + 0.5) / modes, 0});
    }
    const Eigen::MatrixXd analysis = cosines(modes, 0.5 / modes, 1.0 / modes).transpose();
    Eigen::MatrixXd u = both_ways(analysis, v);
    for (int j = 0; j < modes; ++j) {
      for (int i = 0; i < modes; ++i) {
        const auto energy = [&](const Medium& m) { return m.along * i * i + m.across * j * j; };
        const double norm = (i == 0 ? 1.0 : 2.0) * (j == 0 ? 1.0 : 2.0) / (modes * modes);
        u(i, j) *= i + j == 0 ? 0 : -norm * energy(intracellular) / energy(bulk);
      }
    }
    table_ = both_ways(cosines(steps + 3, -1.0 / steps, 1.0 / steps), u);
  }

  /// Refers to this object.
  [[nodiscard]] Solution solution() const {
    return {[this](const Point& x) { return at(x, 0, 0); },
            [this](const Point& x) { return Point(at(x, 1, 0), at(x, 0, 1), 0); },
            {}};
  }

 private:
  static constexpr int modes = 1024;
  static constexpr int steps = 2048;

  static Eigen::MatrixXd cosines(int points, double first, double step) {
    return Eigen::MatrixXd::NullaryExpr(points, modes, [=](Eigen::Index i, Eigen::Index k) {
      return std::cos(std::numbers::pi * static_cast<double>(k) * (first + static_cast<double>(i) * step));
    });
  }

  /// T X T^T
  static Eigen::MatrixXd both_ways(const Eigen::MatrixXd& t, const Eigen::MatrixXd& x) {
    return Eigen::MatrixXd(t * x) * Eigen::MatrixXd(t.transpose());
  }

  /// The Lagrange cubics of the points -1, 0, 1 and 2 at t, or their derivatives by x.
  static Eigen::Vector4d cubics(double t, int derivative) {
    if (derivative == 0)
      return Eigen::Vector4d(-t * (t - 1) * (t - 2), 3 * (t * t - 1) * (t - 2), -3 * t * (t + 1) * (t - 2),
                             t * (t * t - 1)) /
             6;
    return Eigen::Vector4d(-3 * t * t + 6 * t - 2, 9 * t * t - 12 * t - 3, -9 * t * t + 6 * t + 6,
                           3 * t * t - 1) *
           steps / 6;
  }

  [[nodiscard]] double at(const Point& x, int by_x, int by_y) const {
    const int i = std::clamp(static_cast<int>(x[0] * steps), 0, steps - 1);
    const int j = std::clamp(static_cast<int>(x[1] * steps), 0, steps - 1);
    return cubics(x[0] * steps - i, by_x).dot(table_.block<4, 4>(i, j) * cubics(x[1] * steps - j, by_y));
  }

  Eigen::MatrixXd table_;
};

}  // namespace mortar
