#pragma once

// The benchmark of Niederer et al. (2011): a slab of 20 x 7 x 3 mm, stimulated in one corner.

#include <algorithm>
#include <array>
#include <limits>
#include <vector>

#include <septum/cardiac/heartbeat.hpp>
#include <septum/cardiac/stimulus.hpp>
#include <septum/detail/fem/mesh_share.hpp>

namespace heart::niederer {

inline const septum::Point size{20, 7, 3};
inline constexpr double dt = 0.01;
inline const septum::Tissue tissue{{1.7, 0.19, 0.19}, {6.2, 2.4, 2.4}, 1400, 1};

/// 50,000 uA/cm^3 for 2 ms, in a cube of 1.5 mm. A node on a face of the cube has only half its elements
/// inside, and must get half the current. So there are eight stimuli, which reach or miss each of the three
/// faces.
inline std::vector<septum::Stimulus> stimuli() {
  std::vector<septum::Stimulus> eighths(8, {.current = 50'000 / tissue.surface_to_volume / 8});
  for (int k = 0; k < 8; ++k) {
    const septum::Point short_by = 1e-6 * Eigen::Vector3i(k % 2, k / 2 % 2, k / 4).cast<double>();
    eighths[k].shape = septum::Box{.high = septum::Point::Constant(1.5) - short_by};
  }
  return eighths;
}

/// Collective. The activation times at the eight corners, y before x before z, and at the centre. A point
/// between nodes gets the mean of the nearest ones, and -1 if one of them was not activated.
inline std::vector<double> probe(const septum::detail::MeshShare& mesh, const septum::TissueModel& model) {
  const auto nodes = model.owned_nodes();
  std::vector<double> found;
  for (int p = 0; p < 9; ++p) {
    const septum::Point share = p < 8 ? Eigen::Vector3i(p / 2 % 2, p % 2, p / 4).cast<double>().eval()
                                      : septum::Point::Constant(0.5).eval();
    const auto distance = [&](septum::GlobalIndex number) {
      return (mesh.mesh().points()[mesh.node(number)] - share.cwiseProduct(size)).norm();
    };
    double nearest = std::numeric_limits<double>::max();
    for (const septum::GlobalIndex number : nodes) nearest = std::min(nearest, distance(number));
    nearest = septum::detail::global_min_magnitude(mesh.comm(), nearest);
    Eigen::Array3d sums = Eigen::Array3d::Zero();  // the nodes, their times, and those without one
    for (int k = 0; k < std::ssize(nodes); ++k) {
      const double time = model.activation_times()[k];
      if (distance(nodes[k]) < nearest + 1e-9) sums += Eigen::Array3d(1, time, time < 0 ? 1 : 0);
    }
    mesh.comm().sum({sums.data(), 3});
    found.push_back(sums[2] > 0 ? -1 : sums[1] / sums[0]);
  }
  return found;
}

}  // namespace heart::niederer
