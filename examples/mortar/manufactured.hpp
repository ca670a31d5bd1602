#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "mortar/boxes.hpp"

namespace mortar {

/// A solution u, with the source that belongs to it.
struct Solution {
  std::function<double(const Point&)> value;
  std::function<Point(const Point&)> gradient;
  std::function<double(const Point&)> source;
};

/// Symmetric and positive definite, with no zero entry.
inline Eigen::Matrix3d skew_tensor() {
  return (Eigen::Matrix3d() << 3, 1, 0.5, 1, 2, -0.4, 0.5, -0.4, 1).finished();
}

inline Solution plane() {
  const Point slope(1.5, -2, 0.7);
  return {[=](const Point& x) { return 0.3 + slope.dot(x); }, [=](const Point&) { return Point(slope); },
          [](const Point&) { return 0.0; }};
}

/// For -div(tensor grad u) = f.
inline Solution wave(const Eigen::Matrix3d& tensor, int dimension) {
  const Point k(3, 2, dimension == 3 ? -2.5 : 0);
  return {[=](const Point& x) { return std::sin(1 + k.dot(x)); },
          [=](const Point& x) -> Point { return std::cos(1 + k.dot(x)) * k; },
          [=](const Point& x) { return k.dot(tensor * k) * std::sin(1 + k.dot(x)); }};
}

/// The load of a subdomain whose mesh is shifted by `corner`, with the values of u in its Dirichlet rows.
inline Eigen::VectorXd load_of(const Mesh& mesh, const Point& corner, const Part& part, const Solution& u) {
  Eigen::VectorXd f = Eigen::VectorXd::Zero(mesh.node_count());
  for_each_sample(mesh, [&](const Sample& s) {
    const double source = s.weight * u.source(s.point + corner);
    for (int a = 0; a < count(s.nodes); ++a) f[s.nodes[a]] += source * s.values[a];
  });
  for (const int i : part.dirichlet) f[i] = u.value(point_of(part.coordinates, i));
  return f;
}

inline Fields loads_of(const Boxes& boxes, const Solution& u) {
  Fields loads(boxes.size());
  for (int k = 0; k < boxes.size(); ++k) loads[k] = load_of(boxes.mesh(k), boxes.corner(k), boxes.part(k), u);
  return loads;
}

/// The distance of a computed solution from u, on a domain of measure 1.
struct Errors {
  /// The integrals of the error, of its square, and of the square of its gradient within the subdomains.
  std::array<double, 3> integrals{};
  double largest_nodal = 0;

  [[nodiscard]] double l2() const { return std::sqrt(integrals[1]); }
  [[nodiscard]] double l2_but_for_a_constant() const {
    return std::sqrt(integrals[1] - integrals[0] * integrals[0]);
  }
  [[nodiscard]] double h1() const { return std::sqrt(integrals[2]); }

  /// Takes in one more subdomain.
  void add(const Mesh& mesh, const Point& corner, const Eigen::VectorXd& computed, const Solution& u) {
    const int dimension = dimension_of(mesh);
    for_each_sample(mesh, [&](const Sample& s) {
      double value = -u.value(s.point + corner);
      Point gradient = -u.gradient(s.point + corner);
      for (int a = 0; a < count(s.nodes); ++a) {
        value += computed[s.nodes[a]] * s.values[a];
        gradient += computed[s.nodes[a]] * s.gradients[a];
      }
      integrals[0] += s.weight * value;
      integrals[1] += s.weight * value * value;
      for (int d = 0; d < dimension; ++d) integrals[2] += s.weight * gradient[d] * gradient[d];
    });
    for (int i = 0; i < computed.size(); ++i)
      largest_nodal = std::max(std::abs(computed[i] - u.value(mesh.points()[i] + corner)), largest_nodal);
  }
};

/// Collective.
template <septum::Communicator Comm = septum::Serial>
Errors errors_of(const Boxes& boxes, const Fields& computed, const Solution& u, const Comm& comm = {}) {
  Errors errors;
  for (int k = 0; k < boxes.size(); ++k) errors.add(boxes.mesh(k), boxes.corner(k), computed[k], u);
  comm.sum(errors.integrals);
  errors.largest_nodal = septum::detail::global_max_magnitude(comm, errors.largest_nodal);
  return errors;
}

}  // namespace mortar
