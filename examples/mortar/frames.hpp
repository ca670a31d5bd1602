#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <septum/fem/vtu_writer.hpp>

#include "mortar/boxes.hpp"

namespace mortar {

/// Collective. Rank 0 writes all boxes as one mesh, whose regions are the boxes. The reference electrode is
/// at the origin.
template <septum::Communicator Comm>
void write_frame(septum::VtuSeries& series, double time, const BoxOptions& layout,
                 const Fields& transmembrane, const Fields& extracellular, const Comm& comm) {
  const auto gathered = [&](const Fields& fields) {
    std::vector<double> values;
    for (const Eigen::VectorXd& field : fields) values.insert(values.end(), field.begin(), field.end());
    return septum::detail::gather(comm, std::move(values));
  };
  const std::vector<double> v = gathered(transmembrane);
  std::vector<double> u = gathered(extracellular);
  septum::detail::on_rank_0(comm, [&] {
    const Boxes boxes(layout);
    septum::Mesh mesh;
    for (int k = 0; k < boxes.size(); ++k) {
      const septum::Mesh& box = boxes.mesh(k);
      const septum::GlobalIndex first = mesh.node_count();
      for (const septum::Point& point : box.points()) mesh.add_node(point + boxes.corner(k));
      for (septum::GlobalIndex e = 0; e < box.element_count(); ++e) {
        std::array<septum::GlobalIndex, 4> nodes{};
        std::ranges::transform(box.nodes(e), nodes.begin(), [&](auto node) { return first + node; });
        mesh.add_element(box.kind(e), nodes, {.region = k});
      }
    }
    std::ranges::transform(u, u.begin(), [reference = u[0]](double value) { return value - reference; });
    series.add(time, mesh, {{"u_e", u}, {"v", v}});
  });
}

}  // namespace mortar
