#pragma once

#include <septum/cardiac/region.hpp>

namespace septum {

/// A current across the membrane of the nodes in a ball, or in another shape.
struct Stimulus {
  /// In the unit of the mesh's coordinates.
  Point centre = Point::Zero();
  double radius = 0;
  /// In ms.
  double start = 0;
  double duration = 2;
  /// In uA/uF (which is mV/ms); a positive one depolarizes.
  double current = 50;
  /// In place of the ball.
  Shape shape = {};
};

}  // namespace septum
