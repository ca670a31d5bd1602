#pragma once

#include <functional>
#include <optional>

#include <septum/cardiac/any_membrane.hpp>
#include <septum/cardiac/tissue.hpp>
#include <septum/detail/cardiac/thresholds.hpp>

namespace septum {

/// Tells whether a point, in the unit of the mesh's coordinates, is inside.
using Shape = std::function<bool(const Point&)>;

/// These two shapes include their surfaces, to rounding.
struct Ball {
  Point centre = Point::Zero();
  double radius = 0;

  bool operator()(const Point& x) const { return (x - centre).norm() <= radius * (1 + detail::shape_slack); }
};

struct Box {
  Point low = Point::Zero();
  Point high = Point::Zero();

  bool operator()(const Point& x) const {
    const double slack = detail::shape_slack * (high - low).norm();
    return (x.array() >= low.array() - slack && x.array() <= high.array() + slack).all();
  }
};

/// Some elements with conductivities, a membrane or a breadth of their own. What is left out stays as earlier
/// regions left it, and what is given replaces that. A node has the membrane of the latest region that it
/// touches. Beside other membranes, one that rests at 0 mV is shifted to their resting potential.
struct Region {
  /// The elements that have this Material::region, and whose centres lie in the shape. Either may be left
  /// out.
  std::optional<int> tag = {};
  Shape shape = {};
  std::optional<Conductivity> intracellular = {};
  std::optional<Conductivity> extracellular = {};
  std::optional<AnyMembrane> membrane = {};
  /// Of its surface elements in cm, and of its lines in cm^2.
  std::optional<double> thickness = {};
  std::optional<double> section = {};
  /// Makes it a bath or a torso with this conductivity in mS/cm, which has no cells. Its nodes have u_e
  /// alone, and report v at rest. The monodomain model leaves it out. A later `intracellular` makes it tissue
  /// again.
  std::optional<double> bath = {};
};

}  // namespace septum
