#pragma once

#include <Eigen/Geometry>
#include <span>
#include <vector>

#include <septum/decomposition/connectivity.hpp>
#include <septum/detail/fem/checks.hpp>
#include <septum/fem/finite_element.hpp>

namespace septum {

/// What an element is made of. In a Mesh the directions are orthonormal, or zero where they are unknown.
struct Material {
  int region = 0;
  Point fibre = Point::Zero();
  Point sheet = Point::Zero();
};

/// Nodes in space and elements of any mixture of kinds. Nodes need not be used, nor elements connected.
/// Whatever is added is checked, so that every element of a Mesh can be integrated over.
///
///     Mesh mesh;
///     const std::array nodes{mesh.add_node({0, 0, 0}), mesh.add_node({1, 0, 0}), mesh.add_node({0, 1, 0})};
///     mesh.add_element(ElementKind::triangle, nodes, {.region = 1});
class Mesh {
 public:
  /// `unit` is the length in centimetres of one unit of the coordinates.
  explicit Mesh(double unit = 1) : unit_(unit) { detail::check_positive(unit, "the unit of length"); }

  SEPTUM_INLINE GlobalIndex add_node(const Point& point);
  SEPTUM_INLINE GlobalIndex add_element(ElementKind kind, std::span<const GlobalIndex> nodes,
                                        const Material& material = {});
  SEPTUM_INLINE void set_material(GlobalIndex e, const Material& material);

  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] GlobalIndex node_count() const { return std::ssize(points_); }
  [[nodiscard]] GlobalIndex element_count() const { return std::ssize(kinds_); }
  [[nodiscard]] std::span<const Point> points() const { return points_; }
  [[nodiscard]] ElementKind kind(GlobalIndex e) const { return kinds_[e]; }
  [[nodiscard]] const Material& material(GlobalIndex e) const { return materials_[e]; }
  [[nodiscard]] std::span<const GlobalIndex> nodes(GlobalIndex e) const {
    return std::span(nodes_).subspan(offsets_[e], offsets_[e + 1] - offsets_[e]);
  }

  /// A view, valid until the next element is added.
  [[nodiscard]] Connectivity connectivity() const { return {nodes_, offsets_}; }

  /// The basis on element e, with lengths in centimetres.
  [[nodiscard]] FiniteElement element(GlobalIndex e) const { return element_on(kind(e), nodes(e)); }

  /// The basis on an element that need not be part of the mesh.
  [[nodiscard]] SEPTUM_INLINE FiniteElement element_on(ElementKind kind,
                                                       std::span<const GlobalIndex> nodes) const;

  /// The bounding box of the elements, in the unit of the coordinates.
  [[nodiscard]] SEPTUM_INLINE Eigen::AlignedBox3d bounds() const;

 private:
  double unit_;
  std::vector<Point> points_;
  std::vector<ElementKind> kinds_;
  std::vector<Material> materials_;
  std::vector<GlobalIndex> nodes_;
  std::vector<GlobalIndex> offsets_{0};
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/mesh_impl.hpp>
#endif
