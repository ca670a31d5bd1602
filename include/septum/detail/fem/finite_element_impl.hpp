#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/fem/thresholds.hpp>
#include <septum/fem/finite_element.hpp>

namespace septum {
namespace detail {

inline BasisSample blank_sample(double weight) {
  BasisSample sample{.weight = weight, .value = {}, .gradient = {}, .orientation = Point::Zero()};
  sample.gradient.fill(Point::Zero());
  return sample;
}

inline BasisSample centroid_sample(const ElementTopology& simplex) {
  BasisSample sample = blank_sample(1);
  sample.value.fill(1.0 / simplex.nodes);
  for (int d = 0; d < simplex.dimension; ++d) {
    sample.weight /= d + 1;
    sample.gradient[0][d] = -1;
    sample.gradient[d + 1][d] = 1;
  }
  return sample;
}

/// The sample at the Gauss point next to corner q.
inline BasisSample gauss_sample(const ElementTopology& cube, int q) {
  constexpr double closer = (1 + std::numbers::inv_sqrt3) / 2;
  const int corners = 1 << cube.dimension;
  BasisSample sample = blank_sample(1.0 / corners);
  for (int a = 0; a < corners; ++a) {
    Point factor = Point::Ones();
    Point slope = Point::Zero();
    for (int d = 0; d < cube.dimension; ++d) {
      factor[d] = cube_corners[a][d] == cube_corners[q][d] ? closer : 1 - closer;
      slope[d] = 2 * cube_corners[a][d] - 1;
    }
    sample.value[cube.node_at[a]] += factor.prod();
    sample.gradient[cube.node_at[a]] += factor.prod() * slope.cwiseQuotient(factor);
  }
  return sample;
}

inline auto all_reference_samples() {
  std::vector<std::vector<BasisSample>> all;
  for (const ElementTopology& shape : topologies) {
    auto& rule = all.emplace_back();
    for (int q = 0; q < (shape.is_simplex() ? 1 : 1 << shape.dimension); ++q) {
      rule.push_back(shape.is_simplex() ? centroid_sample(shape) : gauss_sample(shape, q));
    }
  }
  return all;
}

/// The quadrature rule on the reference element.
inline std::span<const BasisSample> reference_samples(ElementKind kind) {
  static const auto rules = all_reference_samples();
  return rules[static_cast<std::size_t>(kind)];
}

/// Maps a sample from the reference element to the element with these corners. On a line or a surface, unit
/// normals complete the tangents to a basis of space. The gradients are combinations of its dual basis.
inline void map_to_space(const ElementTopology& shape, std::span<const Point> corners, BasisSample& sample) {
  const int dimension = shape.dimension;
  std::array<Point, 3> t{Point::Zero(), Point::Zero(), Point::Zero()};
  for (int a = 1; a < shape.nodes; ++a) {
    const Point edge = corners[a] - corners[0];
    for (int d = 0; d < 3; ++d) t[d] += sample.gradient[a][d] * edge;
  }
  const double longest = std::sqrt(std::max({t[0].squaredNorm(), t[1].squaredNorm(), t[2].squaredNorm()}));
  if (dimension < 2) t[1] = t[0].unitOrthogonal();
  if (dimension < 3) t[2] = t[0].cross(t[1]).normalized();
  const std::array<Point, 3> dual{t[1].cross(t[2]), t[2].cross(t[0]), t[0].cross(t[1])};
  const double jacobian = t[0].dot(dual[0]);

  sample.weight *= std::abs(jacobian);
  for (Point& g : std::span(sample.gradient).first(shape.nodes)) {
    g = (1 / jacobian) * (g[0] * dual[0] + g[1] * dual[1] + g[2] * dual[2]);
  }
  double flat = flat_element_tolerance;
  for (int d = 0; d < dimension; ++d) flat *= longest;
  if (std::abs(jacobian) > flat) {
    sample.orientation = dimension == 3 ? Point(std::copysign(1.0, jacobian), 0, 0) : t[2];
  }
}

/// The symmetric matrix whose entry (a, b) is the integral of column(sample, b)(a).
template <std::invocable<const BasisSample&, int> Column>
FiniteElement::Matrix integrate(std::span<const BasisSample> samples, int n, const Column& column) {
  FiniteElement::Matrix result = FiniteElement::Matrix::Zero(n, n);
  for (int b = 0; b < n; ++b) {
    for (const BasisSample& sample : samples) {
      const auto integrand = column(sample, b);
      for (int a = 0; a <= b; ++a) result(a, b) += sample.weight * integrand(a);
    }
    for (int a = 0; a < b; ++a) result(b, a) = result(a, b);
  }
  return result;
}

}  // namespace detail

SEPTUM_INLINE FiniteElement::FiniteElement(ElementKind kind, std::span<const Point> corners)
    : topology_(&detail::topology(kind)) {
  if (std::ssize(corners) != topology_->nodes) {
    detail::fail("a ", topology_->name, " has ", topology_->nodes, " nodes, not ", corners.size());
  }
  for (const auto& reference : detail::reference_samples(kind)) {
    detail::map_to_space(*topology_, corners, samples_[samples_used_++] = reference);
  }
}

SEPTUM_INLINE bool FiniteElement::is_regular() const {
  return std::ranges::all_of(
      samples(), [&](const auto& sample) { return sample.orientation.dot(samples_[0].orientation) > 0; });
}

SEPTUM_INLINE double FiniteElement::measure() const {
  double sum = 0;
  for (const auto& sample : samples()) sum += sample.weight;
  return sum;
}

SEPTUM_INLINE FiniteElement::Matrix FiniteElement::mass() const {
  const int n = topology_->nodes;
  if (topology_->is_simplex())
    return measure() / (n * (n + 1)) * (Matrix::Ones(n, n) + Matrix::Identity(n, n));
  return detail::integrate(samples(), n, [](const auto& sample, int b) {
    return [&sample, b](int a) { return sample.value[a] * sample.value[b]; };
  });
}

SEPTUM_INLINE FiniteElement::Matrix FiniteElement::stiffness(const Eigen::Matrix3d& tensor) const {
  return detail::integrate(samples(), topology_->nodes, [&](const auto& sample, int b) {
    return
        [&sample, flux = Point(tensor * sample.gradient[b])](int a) { return sample.gradient[a].dot(flux); };
  });
}

}  // namespace septum
