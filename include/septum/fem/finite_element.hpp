#pragma once

#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include <septum/core/error.hpp>
#include <septum/fem/element_kind.hpp>

namespace septum {
namespace detail {

/// The basis functions at one quadrature point.
struct BasisSample {
  double weight;
  std::array<double, most_element_nodes> value;
  std::array<Point, most_element_nodes> gradient;
  /// Reverses where the map from the reference element does, and is zero where that map is singular.
  Point orientation;
};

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

/// At the Gauss point next to corner q.
inline BasisSample gauss_sample(const ElementTopology& cube, int q) {
  constexpr double closer = (1 + std::numbers::inv_sqrt3) / 2;
  BasisSample sample = blank_sample(1.0 / cube.nodes);
  for (int a = 0; a < cube.nodes; ++a) {
    Point factor = Point::Ones();
    Point slope = Point::Zero();
    for (int d = 0; d < cube.dimension; ++d) {
      factor[d] = cube_corners[a][d] == cube_corners[q][d] ? closer : 1 - closer;
      slope[d] = 2 * cube_corners[a][d] - 1;
    }
    sample.value[a] = factor.prod();
    sample.gradient[a] = sample.value[a] * slope.cwiseQuotient(factor);
  }
  return sample;
}

inline auto all_reference_samples() {
  std::vector<std::vector<BasisSample>> all;
  for (const ElementTopology& shape : topologies) {
    auto& rule = all.emplace_back();
    for (int q = 0; q < (shape.is_simplex() ? 1 : shape.nodes); ++q) {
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

}  // namespace detail

/// The P1 or isoparametric Q1 basis on one element in space. Gradients on lines and surfaces are tangential.
/// Simplices are integrated exactly, the others with two Gauss points in each direction.
class FiniteElement {
 public:
  /// One row and one column for each node; never on the heap.
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor,
                               detail::most_element_nodes, detail::most_element_nodes>;

  FiniteElement(ElementKind kind, std::span<const Point> corners) : topology_(&detail::topology(kind)) {
    if (std::ssize(corners) != topology_->nodes) {
      detail::fail("a ", topology_->name, " has ", topology_->nodes, " nodes, not ", corners.size());
    }
    for (const Sample& reference : detail::reference_samples(kind)) {
      map_to_space(corners, samples_[samples_used_++] = reference);
    }
  }

  /// False if the element is flat, or folds over itself.
  [[nodiscard]] bool is_regular() const {
    return std::ranges::all_of(
        samples(), [&](const Sample& sample) { return sample.orientation.dot(samples_[0].orientation) > 0; });
  }

  /// Length, area or volume.
  [[nodiscard]] double measure() const {
    double sum = 0;
    for (const Sample& sample : samples()) sum += sample.weight;
    return sum;
  }

  /// The integrals of phi_a phi_b.
  [[nodiscard]] Matrix mass() const {
    const int n = topology_->nodes;
    if (topology_->is_simplex())
      return measure() / (n * (n + 1)) * (Matrix::Ones(n, n) + Matrix::Identity(n, n));
    return integrate([](const Sample& sample, int b) {
      return [&sample, b](int a) { return sample.value[a] * sample.value[b]; };
    });
  }

  /// The integrals of grad phi_a . tensor grad phi_b, for a symmetric tensor.
  [[nodiscard]] Matrix stiffness(const Eigen::Matrix3d& tensor) const {
    return integrate([&](const Sample& sample, int b) {
      return [&sample, flux = Point(tensor * sample.gradient[b])](int a) {
        return sample.gradient[a].dot(flux);
      };
    });
  }

 private:
  using Sample = detail::BasisSample;

  [[nodiscard]] std::span<const Sample> samples() const { return std::span(samples_).first(samples_used_); }

  /// Unit normals complete the tangents to a basis of space, whose dual basis carries the gradients.
  void map_to_space(std::span<const Point> corners, Sample& sample) const {
    const int dimension = topology_->dimension;
    std::array<Point, 3> t{Point::Zero(), Point::Zero(), Point::Zero()};
    for (int a = 1; a < topology_->nodes; ++a) {
      const Point edge = corners[a] - corners[0];
      for (int d = 0; d < 3; ++d) t[d] += sample.gradient[a][d] * edge;
    }
    const double longest = std::sqrt(std::max({t[0].squaredNorm(), t[1].squaredNorm(), t[2].squaredNorm()}));
    if (dimension < 2) t[1] = t[0].unitOrthogonal();
    if (dimension < 3) t[2] = t[0].cross(t[1]).normalized();
    const std::array<Point, 3> dual{t[1].cross(t[2]), t[2].cross(t[0]), t[0].cross(t[1])};
    const double jacobian = t[0].dot(dual[0]);

    sample.weight *= std::abs(jacobian);
    for (Point& g : std::span(sample.gradient).first(topology_->nodes)) {
      g = (1 / jacobian) * (g[0] * dual[0] + g[1] * dual[1] + g[2] * dual[2]);
    }
    double flat = 1e-12;
    for (int d = 0; d < dimension; ++d) flat *= longest;
    if (std::abs(jacobian) > flat) {
      sample.orientation = dimension == 3 ? Point(std::copysign(1.0, jacobian), 0, 0) : t[2];
    }
  }

  /// The symmetric matrix whose entry (a, b) is the integral of column(sample, b)(a).
  template <std::invocable<const Sample&, int> Column>
  [[nodiscard]] Matrix integrate(const Column& column) const {
    const int n = topology_->nodes;
    Matrix result = Matrix::Zero(n, n);
    for (int b = 0; b < n; ++b) {
      for (const Sample& sample : samples()) {
        const auto integrand = column(sample, b);
        for (int a = 0; a <= b; ++a) result(a, b) += sample.weight * integrand(a);
      }
      for (int a = 0; a < b; ++a) result(b, a) = result(a, b);
    }
    return result;
  }

  const detail::ElementTopology* topology_;
  int samples_used_ = 0;
  std::array<Sample, detail::most_element_nodes> samples_;
};

}  // namespace septum
