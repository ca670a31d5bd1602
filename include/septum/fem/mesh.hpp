#pragma once

#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <span>
#include <string_view>
#include <vector>

#include <septum/core/error.hpp>
#include <septum/decomposition/connectivity.hpp>
#include <septum/fem/finite_element.hpp>

namespace septum {
namespace detail {

inline void check_positive(double value, std::string_view what) {
  if (!(value > 0 && std::isfinite(value))) fail(what, " is ", value, "; it must be positive and finite");
}

}  // namespace detail

/// What an element is made of. In a Mesh the directions are orthonormal, or zero where they are unknown.
struct Material {
  int region = 0;
  Point fibre = Point::Zero();
  Point sheet = Point::Zero();
};

/// Nodes in space and elements of any mixture of kinds. Nodes need not be used, nor elements connected.
/// Whatever is added is checked, so that every element of a Mesh can be integrated over.
class Mesh {
 public:
  /// `unit` is the length in centimetres of one unit of the coordinates.
  explicit Mesh(double unit = 1) : unit_(unit) { detail::check_positive(unit, "the unit of length"); }

  GlobalIndex add_node(const Point& point) {
    if (!point.allFinite()) detail::fail("a coordinate is not finite");
    points_.push_back(point);
    return node_count() - 1;
  }

  GlobalIndex add_element(ElementKind kind, std::span<const GlobalIndex> nodes,
                          const Material& material = {}) {
    if (!element_on(kind, nodes).is_regular()) {
      detail::fail("the ", detail::topology(kind).name,
                   " is flat or folded; check its nodes and their order");
    }
    materials_.push_back(orthonormal(material));
    kinds_.push_back(kind);
    nodes_.insert(nodes_.end(), nodes.begin(), nodes.end());
    offsets_.push_back(std::ssize(nodes_));
    return element_count() - 1;
  }

  void set_material(GlobalIndex e, const Material& material) {
    if (e < 0 || e >= element_count())
      detail::fail("there is no element ", e, "; the mesh has ", element_count(), ", numbered from 0");
    materials_[e] = orthonormal(material);
  }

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
  [[nodiscard]] FiniteElement element_on(ElementKind kind, std::span<const GlobalIndex> nodes) const {
    if (nodes.size() > detail::most_element_nodes) detail::fail("no element has ", nodes.size(), " nodes");
    std::array<Point, detail::most_element_nodes> corners;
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

  /// The box round the elements, in the unit of the coordinates.
  [[nodiscard]] Eigen::AlignedBox3d bounds() const {
    Eigen::AlignedBox3d box;
    for (const GlobalIndex node : nodes_) box.extend(points_[node]);
    return box;
  }

 private:
  static Material orthonormal(Material material) {
    auto& [region, fibre, sheet] = material;
    if (!std::isfinite(fibre.norm() + sheet.norm())) detail::fail("a fibre or sheet direction is not finite");
    fibre.normalize();
    if (fibre.squaredNorm() == 0 || sheet.squaredNorm() == 0) return {region, fibre, Point::Zero()};
    sheet.normalize();
    sheet -= sheet.dot(fibre) * fibre;
    if (sheet.norm() < 1e-6) detail::fail("the sheet direction is parallel to the fibre");
    sheet.normalize();
    return material;
  }

  double unit_;
  std::vector<Point> points_;
  std::vector<ElementKind> kinds_;
  std::vector<Material> materials_;
  std::vector<GlobalIndex> nodes_;
  std::vector<GlobalIndex> offsets_{0};
};

namespace detail {

/// The mean of some nodes.
inline Point centre_of(const Mesh& mesh, std::span<const GlobalIndex> nodes) {
  Point sum = Point::Zero();
  for (const GlobalIndex node : nodes) sum += mesh.points()[node];
  return sum / static_cast<double>(nodes.size());
}

/// Stops a mistyped size before it has filled the memory. A mesh at the limit takes some 20 GB.
inline void check_element_count(double elements, std::string_view remedy) {
  constexpr double most = 2e8;
  if (!(elements <= most))
    fail("the mesh would have ", elements, " elements; the limit is ", most, ": ", remedy);
}

/// Nodal fields have one value for each node, used or not.
inline void check_field(const Mesh& mesh, std::span<const double> values) {
  if (std::ssize(values) != mesh.node_count()) {
    fail("a field has ", values.size(), " values, but the mesh has ", mesh.node_count(), " nodes");
  }
}

}  // namespace detail
}  // namespace septum
