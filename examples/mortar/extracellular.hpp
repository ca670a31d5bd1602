#pragma once

// The extracellular potential u of the bidomain model: -div((M_i + M_e) grad u) = div(M_i grad v), with no
// current through the boundary.

#include <cmath>
#include <functional>
#include <numbers>

#include "mortar/boxes.hpp"

namespace mortar {

/// In 1 / (Ohm cm).
struct Medium {
  double along;
  double across;

  /// `angle` is that of the fibres, from the x axis toward y.
  [[nodiscard]] Eigen::Matrix3d tensor(double angle) const {
    const Point fibre(std::cos(angle), std::sin(angle), 0);
    return across * Eigen::Matrix3d::Identity() + (along - across) * fibre * fibre.transpose();
  }
};

inline constexpr Medium intracellular{3e-3, 3.1525e-4};
inline constexpr Medium extracellular{2e-3, 1.3514e-3};
inline constexpr Medium bulk{intracellular.along + extracellular.along,
                             intracellular.across + extracellular.across};

/// The problem on boxes. The defaults are those of Table 1 of Pennacchio and Simoncini.
class Potential {
 public:
  template <septum::Communicator Comm = septum::Serial>
  Potential(int boxes, const std::function<Grid(const Place&)>& grid, const Comm& comm = {},
            double angle = std::numbers::pi / 4)
      : bulk_({boxes, grid, bulk.tensor(angle)}, comm),
        inside_({boxes, grid, intracellular.tensor(angle)}, comm) {}

  [[nodiscard]] const Boxes& boxes() const { return bulk_; }

  [[nodiscard]] Parts parts() const {
    Parts all = bulk_.parts();
    for (Part& part : all) part.conductivities = {bulk.along, bulk.across};
    return all;
  }

  /// -A_i v, for the nodal values of the transmembrane potential v.
  [[nodiscard]] Fields loads(const std::function<double(const Point&)>& v = circular_front) const {
    Fields all(inside_.size());
    for (int k = 0; k < inside_.size(); ++k)
      all[k] = -(inside_.matrix(k) * sample(inside_.coordinates(k), v));
    return all;
  }

 private:
  static double circular_front(const Point& x) {
    return std::tanh((0.3 - std::hypot(x[0] - 0.5, x[1] - 0.5)) / 0.05);
  }

  Boxes bulk_;
  Boxes inside_;
};

/// n x n squares in every box.
inline std::function<Grid(const Place&)> squares(int n) {
  return [n](const Place&) { return Grid{n}; };
}

}  // namespace mortar
