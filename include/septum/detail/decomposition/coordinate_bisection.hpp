#pragma once

#include <Eigen/Geometry>
#include <bit>
#include <limits>
#include <span>
#include <vector>

#include <septum/detail/comm/order_statistics.hpp>

namespace septum::detail {

/// Collective. The bounds of each group of points, which the ranks hold between them.
inline std::vector<Eigen::AlignedBox3d> merged_bounds(const Comm& comm,
                                                      std::vector<Eigen::AlignedBox3d> boxes) {
  std::vector<std::int64_t> corners;
  for (const Eigen::AlignedBox3d& box : boxes) {
    for (int d = 0; d < 3; ++d)
      corners.insert(corners.end(), {ordered_bits(box.min()[d]), ~ordered_bits(box.max()[d])});
  }
  comm.minimum(corners);
  const std::int64_t* next = corners.data();
  for (Eigen::AlignedBox3d& box : boxes) {
    for (int d = 0; d < 3; ++d) {
      box.min()[d] = from_ordered_bits(*next++);
      box.max()[d] = from_ordered_bits(~*next++);
    }
  }
  return boxes;
}

/// Collective. A rank for each point, by recursive coordinate bisection: the points of a range of ranks are
/// cut across their longest extent, in proportion to the two halves of the range. Points in one plane stay
/// together.
inline std::vector<int> ranks_by_coordinates(const Comm& comm, std::span<const Eigen::Vector3d> points) {
  std::vector<int> first_ranks = {0, comm.size()};  // of each range
  std::vector<int> range_of_point(points.size(), 0);
  for (int span = 1; span < comm.size(); span *= 2) {
    const int ranges = count(first_ranks) - 1;
    std::vector<Eigen::AlignedBox3d> boxes(ranges);
    for (int i = 0; i < count(points); ++i) boxes[range_of_point[i]].extend(points[i]);
    boxes = merged_bounds(comm, std::move(boxes));

    std::vector<Eigen::Index> axes(ranges, 0);
    std::vector<double> shares;
    std::vector<int> halves;
    for (int r = 0; r < ranges; ++r) {
      if (!boxes[r].isEmpty()) boxes[r].sizes().maxCoeff(&axes[r]);
      const int ranks = first_ranks[r + 1] - first_ranks[r];
      const int lower = ranks / 2;
      shares.push_back(lower / std::max<double>(ranks, 1));
      halves.insert(halves.end(), {first_ranks[r], first_ranks[r] + lower});
    }
    const auto place = [&](int i) { return points[i][axes[range_of_point[i]]]; };
    std::vector<std::vector<double>> places(ranges);
    for (int i = 0; i < count(points); ++i) places[range_of_point[i]].push_back(place(i));
    const std::vector<double> cuts = quantiles(comm, std::move(places), shares);
    for (int i = 0; i < count(points); ++i)
      range_of_point[i] = 2 * range_of_point[i] + (place(i) < cuts[range_of_point[i]] ? 0 : 1);
    halves.push_back(comm.size());
    first_ranks = std::move(halves);
  }
  for (int& range : range_of_point) range = first_ranks[range];
  return range_of_point;
}

}  // namespace septum::detail
