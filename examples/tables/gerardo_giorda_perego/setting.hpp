#pragma once

#include <cmath>
#include <functional>
#include <numbers>
#include <vector>

#include <septum/cardiac/nonsymmetric_bidomain.hpp>
#include <septum/detail/fem/mesh_queries.hpp>
#include <septum/fem/generators.hpp>

namespace tables::ggp {

inline constexpr double dt = 0.05;

/// The same all round the fibre.
inline constexpr septum::Tissue tissue{.intracellular = {3.0, 0.31525, 0.31525},
                                       .extracellular = {2.0, 1.3514, 1.3514}};

/// The coefficients that the paper's tables appear to have been computed with: (3.8) with the sign of
/// sigma_e^t k^2 reversed under the root.
inline septum::RobinPair table_alphas(septum::InterfaceCondition condition, double h) {
  const septum::Conductivity inside = tissue.diffusivity(tissue.intracellular);
  const septum::Conductivity outside = tissue.diffusivity(tissue.extracellular);
  const auto slow = [&](double k) {
    const double c = 1 / dt;
    const double p = (c + inside.sheet * k * k) / inside.fibre;
    const double q = (c + outside.sheet * k * k) / outside.fibre;
    const double slipped = (c - outside.sheet * k * k) / outside.fibre;
    const double root = std::hypot(p - slipped, 2 * c / std::sqrt(inside.fibre * outside.fibre));
    return inside.fibre * std::sqrt((p + q - root) / 2);
  };
  constexpr double pi = std::numbers::pi;
  const double fast = septum::BidomainFourier(dt, tissue).exact_alpha(0).fast;
  return septum::BidomainFourier::choose(condition, {fast, slow(pi), slow(pi / h / 2), slow(pi / h)});
}

/// [0, 2] x [0, 1] in triangles, with the fibres along x.
inline septum::Mesh rectangle(int cells) {
  return septum::slab({.size = {2, 1, 1},
                       .cells = {2 * cells, cells, 1},
                       .kind = septum::ElementKind::triangle,
                       .fibres = {}});
}

/// Part 0 has the elements whose centres are `inside`, and part 1 the others.
inline std::vector<int> split(const septum::Mesh& mesh,
                              const std::function<bool(const septum::Point&)>& inside) {
  std::vector<int> parts;
  for (septum::GlobalIndex e = 0; e < mesh.element_count(); ++e)
    parts.push_back(inside(septum::detail::centre_of(mesh, mesh.nodes(e))) ? 0 : 1);
  return parts;
}

inline std::vector<int> split_at(const septum::Mesh& mesh, double x) {
  return split(mesh, [x](const septum::Point& p) { return p.x() < x; });
}

}  // namespace tables::ggp
