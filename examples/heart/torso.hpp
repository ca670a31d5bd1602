#pragma once

// The generated ventricle of a mouse, and its chest, in mm. The apex points down the z axis.

#include <algorithm>
#include <array>
#include <cmath>

#include <septum/fem/generators.hpp>

#include "units.hpp"

namespace heart {

inline int cells_along(double length, double dx, double fewest = 1) {
  return static_cast<int>(std::clamp(std::round(length / dx), fewest, 1e9));
}

/// The usual ellipsoid in millimetres for centimetres: the left ventricle of a mouse.
inline septum::EllipsoidOptions ventricle(double dx) {
  constexpr double girth = 17;
  constexpr double meridian = 7.3;
  constexpr double wall = 1.2;
  return {.latitude = {-80, 22.5},
          .cells = {cells_along(girth, dx, 8), cells_along(meridian, dx, 4), cells_along(2 * wall, dx)},
          .unit = millimetre};
}

namespace torso {

/// In mS/cm. The second is a mean of the organs around the heart.
inline constexpr double blood = 7;
inline constexpr double body = 2;

/// Einthoven's three leads, and one on the chest against their mean.
inline constexpr std::array leads{"I=10,0,11:-10,0,11", "II=4,0,-17:-10,0,11", "III=4,0,-17:10,0,11",
                                  "V=0,-10,-3:10,0,11:-10,0,11:4,0,-17"};

inline septum::TorsoOptions mesh(double dx) {
  // The layers grow outward, so the body gets as many as would fill 2.4 mm at the wall's cell size.
  return {.ventricle = ventricle(dx), .layers = {cells_along(0.8, dx, 2), cells_along(2.4, dx, 4)}};
}

}  // namespace torso
}  // namespace heart
