#pragma once

#include <Eigen/SparseCore>
#include <cmath>
#include <numbers>
#include <vector>

#include <septum/fem/generators.hpp>

namespace manufactured {

using septum::GlobalIndex;
using septum::Mesh;
using septum::Point;

/// The product of sin^2(pi x) over the first coordinates. Its whole gradient vanishes on the boundary of the
/// unit cube, so it meets the natural condition of any conductivity tensor.
struct Bump {
  int dimension = 3;

  [[nodiscard]] double value(const Point& x) const { return derivative(x, -1, -1); }

  /// div(tensor grad u) for a constant tensor.
  [[nodiscard]] double diffusion(const Point& x, const Eigen::Matrix3d& tensor) const {
    double sum = 0;
    for (int i = 0; i < dimension; ++i) {
      for (int j = 0; j < dimension; ++j) sum += tensor(i, j) * derivative(x, i, j);
    }
    return sum;
  }

 private:
  [[nodiscard]] double derivative(const Point& x, int i, int j) const {
    constexpr double pi = std::numbers::pi;
    double product = 1;
    for (int d = 0; d < dimension; ++d) {
      const double angle = 2 * pi * x[d];
      const std::array factor{(1 - std::cos(angle)) / 2, pi * std::sin(angle), 2 * pi * pi * std::cos(angle)};
      product *= factor.at((d == i ? 1 : 0) + (d == j ? 1 : 0));
    }
    return product;
  }
};

/// A copy with every node moved.
template <std::invocable<Point> Move>
Mesh moved(const Mesh& mesh, const Move& move) {
  Mesh copy(mesh.unit());
  for (const Point& point : mesh.points()) copy.add_node(move(point));
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e)
    copy.add_element(mesh.kind(e), mesh.nodes(e), mesh.material(e));
  return copy;
}

/// The unit cube in n cells each way, bent inside so that no element is a parallelogram. Fibres lie at 30
/// degrees.
inline Mesh bent_cube(septum::ElementKind kind, int n) {
  const int dimension = septum::detail::topology(kind).dimension;
  return moved(septum::slab({.cells = {n, n, n}, .kind = kind, .fibres = {30, 30}}), [&](Point x) {
    Point shift(0.08, -0.05, 0.06);
    for (int d = 0; d < dimension; ++d) shift *= std::sin(std::numbers::pi * x[d]);
    for (int d = 0; d < dimension; ++d) x[d] += shift[d];
    return x;
  });
}

template <std::invocable<Point> Function>
Eigen::VectorXd interpolate(const Mesh& mesh, const Function& function) {
  Eigen::VectorXd values(mesh.node_count());
  for (GlobalIndex node = 0; node < mesh.node_count(); ++node) values[node] = function(mesh.points()[node]);
  return values;
}

template <std::invocable<septum::FiniteElement> Integral>
Eigen::SparseMatrix<double> assemble(const Mesh& mesh, const Integral& integral) {
  std::vector<Eigen::Triplet<double, GlobalIndex>> entries;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const septum::FiniteElement::Matrix matrix = integral(mesh.element(e));
    for (int a = 0; a < matrix.rows(); ++a) {
      for (int b = 0; b < matrix.cols(); ++b)
        entries.emplace_back(mesh.nodes(e)[a], mesh.nodes(e)[b], matrix(a, b));
    }
  }
  Eigen::SparseMatrix<double> whole(mesh.node_count(), mesh.node_count());
  whole.setFromTriplets(entries.begin(), entries.end());
  return whole;
}

inline Eigen::SparseMatrix<double> mass_matrix(const Mesh& mesh) {
  return assemble(mesh, [](const septum::FiniteElement& element) { return element.mass(); });
}

inline double measure(const Mesh& mesh) {
  double sum = 0;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) sum += mesh.element(e).measure();
  return sum;
}

}  // namespace manufactured
