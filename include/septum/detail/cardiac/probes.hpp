#pragma once

#include <algorithm>
#include <limits>
#include <numbers>
#include <span>
#include <vector>

#include <septum/detail/cardiac/cells.hpp>
#include <septum/detail/cardiac/tissue_map.hpp>

namespace septum::detail {

/// Collective. The w for which w . v is the potential at `point`, if the tissue lay in an infinite medium
/// that did not change its currents:
///
///     -1 / (4 pi sigma) * integral of sigma_i grad v . grad (1 / r).
///
/// 1 / r is interpolated on each element, where r counts as at least the element's radius.
inline std::vector<double> pseudo_ecg_weights(const TissueMap& map, const Point& point, double medium) {
  const Mesh& mesh = map.mesh();
  std::vector<double> weights(mesh.node_count(), 0.0);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    if (!map.is_excitable(e) && !map.is_link(e)) continue;
    const auto nodes = mesh.nodes(e);
    const Tissue tissue = map.tissue(e);
    const FiniteElement::Matrix stiffness =
        mesh.element(e).stiffness(tissue.intracellular.tensor(mesh.material(e)));
    const double factor =
        -map.weight(e, tissue) * map.breadth() / (4 * std::numbers::pi * medium * mesh.unit());
    const double radius = (mesh.points()[nodes[0]] - centre_of(mesh, nodes)).norm();
    for (int b = 0; b < count(nodes); ++b) {
      const double inverse = 1 / std::max((mesh.points()[nodes[b]] - point).norm(), radius);
      for (int a = 0; a < count(nodes); ++a) weights[nodes[a]] += factor * stiffness(a, b) * inverse;
    }
  }
  map.share().combine(weights, std::plus<>());
  return weights;
}

/// The points at which a model is read. All members are collective.
class Probes {
 public:
  Probes() = default;

  /// `nodes` are the owned ones. With a `medium` above 0, the extracellular potential is the pseudo-ECG.
  Probes(std::span<const Point> points, double medium, const TissueMap& map,
         std::span<const GlobalIndex> nodes, const Comm& comm)
      : comm_(comm) {
    if (!same_on_all_ranks(comm, points.size())) fail("the ranks gave different numbers of probes");
    for (const Point& point : points) {
      if (on_any_rank(comm, !is_finite(point.squaredNorm()))) fail("the point of a probe is not finite");
      Probe& probe = probes_.emplace_back(nearest(point, map.share(), nodes));
      if (medium == 0) continue;
      const std::vector<double> weights = pseudo_ecg_weights(map, point, medium);
      probe.weights.resize(count(nodes));
      for (int k = 0; k < count(nodes); ++k) probe.weights[k] = weights[map.share().node(nodes[k])];
    }
  }

  [[nodiscard]] bool empty() const { return probes_.empty(); }

  /// `u_e` is empty for a pseudo-ECG.
  [[nodiscard]] std::vector<ProbeReading> read(const Cells& cells, const Eigen::ArrayXd& u_e) const {
    const int width = 3 + static_cast<int>(global_max(comm_, cells.most_states()));
    Eigen::ArrayXXd sums =
        Eigen::ArrayXXd::Zero(width, count(probes_));  // v, u_e, the number of states, states
    for (int p = 0; p < count(probes_); ++p) {
      const auto& [place, k, weights] = probes_[p];
      if (weights.size() > 0) sums(1, p) = (weights * cells.potential()).sum();
      if (k < 0) continue;
      const Eigen::ArrayXd states = cells.states_of(k);
      sums(0, p) = cells.potential()[k];
      if (u_e.size() > 0) sums(1, p) = u_e[k];
      sums(2, p) = count(states);
      sums.col(p).segment(3, states.size()) = states;
    }
    comm_.sum({sums.data(), static_cast<std::size_t>(sums.size())});
    std::vector<ProbeReading> readings;
    readings.reserve(probes_.size());
    for (int p = 0; p < count(probes_); ++p)
      readings.push_back(
          {probes_[p].place, sums(0, p), sums(1, p), sums.col(p).segment(3, static_cast<int>(sums(2, p)))});
    return readings;
  }

 private:
  struct Probe {
    Point place = Point::Zero();
    /// Among the owned nodes; -1 on the other ranks.
    int node = -1;
    Eigen::ArrayXd weights = {};
  };

  /// Of equally near nodes, the one with the lowest number.
  [[nodiscard]] Probe nearest(const Point& point, const MeshShare& share,
                              std::span<const GlobalIndex> nodes) const {
    const auto place = [&](GlobalIndex number) { return share.mesh().points()[share.node(number)]; };
    const auto distance = [&](GlobalIndex number) { return (place(number) - point).norm(); };
    const auto own = std::ranges::min_element(nodes, {}, distance);
    const double least =
        global_min_magnitude(comm_, nodes.empty() ? std::numeric_limits<double>::max() : distance(*own));
    const GlobalIndex chosen =
        global_min(comm_, !nodes.empty() && distance(*own) <= least ? *own : share.total_nodes());
    Probe probe;
    if (!nodes.empty() && *own == chosen) probe = {place(chosen), static_cast<int>(own - nodes.begin())};
    comm_.sum(view(probe.place));
    return probe;
  }

  Comm comm_;
  std::vector<Probe> probes_;
};

}  // namespace septum::detail
