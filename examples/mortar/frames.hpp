#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <vector>

#include <septum/detail/comm/collectives.hpp>
#include <septum/fem/vtu_writer.hpp>

#include "mortar/grids.hpp"

namespace mortar {

template <class L>
concept SubdomainLayout = requires(const L& layout, int k) {
  { layout.size() } -> std::same_as<int>;
  { layout.corner(k) } -> std::same_as<Point>;
  { layout.mesh(k) } -> std::convertible_to<const Mesh&>;
};

/// Collective. Rank 0 writes one mesh, whose regions are the subdomains. `layout` has those of all ranks. The
/// reference electrode is at the origin.
template <SubdomainLayout Layout, septum::Communicator Comm>
void write_frame(septum::VtuSeries& series, double time, const Layout& layout, const Fields& transmembrane,
                 const Fields& extracellular, const Comm& comm) {
  const auto gathered = [&](const Fields& fields) {
    std::vector<double> values;
    for (const Eigen::VectorXd& field : fields) values.insert(values.end(), field.begin(), field.end());
    return septum::detail::gather(comm, std::move(values));
  };
  const std::vector<double> v = gathered(transmembrane);
  std::vector<double> u = gathered(extracellular);
  septum::detail::on_rank_0(comm, [&] {
    septum::Mesh mesh;
    for (int k = 0; k < layout.size(); ++k) {
      const septum::Mesh& box = layout.mesh(k);
      const septum::GlobalIndex first = mesh.node_count();
      for (const septum::Point& point : box.points()) mesh.add_node(point + layout.corner(k));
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
