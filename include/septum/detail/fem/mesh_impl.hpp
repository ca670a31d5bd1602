#pragma once

#include <algorithm>
#include <array>

#include <septum/detail/core/numeric.hpp>
#include <septum/fem/mesh.hpp>

namespace septum {
namespace detail {

inline Material orthonormal(Material material) {
  auto& [region, fibre, sheet] = material;
  if (!detail::is_finite(fibre.norm() + sheet.norm()))
    detail::fail("a fibre or sheet direction is not finite");
  fibre.normalize();
  if (fibre.squaredNorm() == 0 || sheet.squaredNorm() == 0) return {region, fibre, Point::Zero()};
  sheet.normalize();
  sheet -= sheet.dot(fibre) * fibre;
  if (sheet.norm() < parallel_sheet_tolerance) detail::fail("the sheet direction is parallel to the fibre");
  sheet.normalize();
  return material;
}

}  // namespace detail

SEPTUM_INLINE GlobalIndex Mesh::add_node(const Point& point) {
  if (!detail::all_finite(point)) detail::fail("a coordinate is not finite");
  points_.push_back(point);
  return node_count() - 1;
}

SEPTUM_INLINE GlobalIndex Mesh::add_element(ElementKind kind, std::span<const GlobalIndex> nodes,
                                            const Material& material) {
  if (!element_on(kind, nodes).is_regular()) {
    detail::fail("the ", detail::topology(kind).name, " is flat or folded; check its nodes and their order");
  }
  materials_.push_back(detail::orthonormal(material));
  kinds_.push_back(kind);
  nodes_.insert(nodes_.end(), nodes.begin(), nodes.end());
  offsets_.push_back(std::ssize(nodes_));
  return element_count() - 1;
}

SEPTUM_INLINE void Mesh::set_material(GlobalIndex e, const Material& material) {
  if (e < 0 || e >= element_count())
    detail::fail("there is no element ", e, "; the mesh has ", element_count(), ", numbered from 0");
  materials_[e] = detail::orthonormal(material);
}

SEPTUM_INLINE FiniteElement Mesh::element_on(ElementKind kind, std::span<const GlobalIndex> nodes) const {
  if (nodes.size() > detail::max_element_nodes) detail::fail("no element has ", nodes.size(), " nodes");
  std::array<Point, detail::max_element_nodes> corners;
  for (std::size_t a = 0; a < nodes.size(); ++a) {
    if (nodes[a] < 0 || nodes[a] >= node_count()) {
      detail::fail("there is no node ", nodes[a], "; the mesh has ", node_count(), ", numbered from 0");
    }
    if (std::ranges::count(nodes.first(a), nodes[a]) > 0) {
      detail::fail("the ", detail::topology(kind).name, " has node ", nodes[a], " twice");
    }
    corners[a] = unit_ * points_[nodes[a]];
  }
  return {kind, std::span(corners).first(nodes.size())};
}

SEPTUM_INLINE Eigen::AlignedBox3d Mesh::bounds() const {
  Eigen::AlignedBox3d box;
  for (const GlobalIndex node : nodes_) box.extend(points_[node]);
  return box;
}

}  // namespace septum
