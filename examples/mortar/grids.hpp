#pragma once

// What a finite-element code would bring to the mortar method: matrices, boundary elements and quadrature.

#include <Eigen/LU>
#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <vector>

#include <septum/detail/fem/mesh_queries.hpp>
#include <septum/detail/mortar/flat_element.hpp>
#include <septum/fem/mesh.hpp>
#include <septum/mortar/subdomain.hpp>

namespace mortar {

using septum::ElementKind;
using septum::GlobalIndex;
using septum::Mesh;
using septum::Point;
using septum::detail::count;
using Sparse = Eigen::SparseMatrix<double>;
using Part = septum::MortarSubdomain<Sparse>;
using Parts = std::vector<Part>;
using Fields = std::vector<Eigen::VectorXd>;

inline int dimension_of(const Mesh& mesh) { return septum::detail::topology(mesh.kind(0)).dimension; }

/// The matrix of -div(tensor grad u) + reaction u.
inline Sparse stiffness(const Mesh& mesh, const Eigen::Matrix3d& tensor, double reaction = 0) {
  std::vector<Eigen::Triplet<double>> entries;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const auto nodes = mesh.nodes(e);
    const septum::FiniteElement element = mesh.element(e);
    septum::FiniteElement::Matrix local = element.stiffness(tensor);
    if (reaction != 0) local += reaction * element.mass();
    for (int a = 0; a < count(nodes); ++a) {
      for (int b = 0; b < count(nodes); ++b) entries.emplace_back(nodes[a], nodes[b], local(a, b));
    }
  }
  Sparse matrix(mesh.node_count(), mesh.node_count());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

inline Eigen::MatrixXd coordinates_of(const Mesh& mesh) {
  Eigen::MatrixXd x(mesh.node_count(), dimension_of(mesh));
  for (int d = 0; d < x.cols(); ++d) {
    for (int i = 0; i < x.rows(); ++i) x(i, d) = mesh.points()[i][d];
  }
  return x;
}

inline Point point_of(const Eigen::MatrixXd& coordinates, int node) {
  return {coordinates(node, 0), coordinates(node, 1), coordinates.cols() == 3 ? coordinates(node, 2) : 0};
}

inline Eigen::VectorXd sample(const Eigen::MatrixXd& coordinates,
                              const std::function<double(const Point&)>& f) {
  Eigen::VectorXd values(coordinates.rows());
  for (int i = 0; i < values.size(); ++i) values[i] = f(point_of(coordinates, i));
  return values;
}

/// The edges or faces that only one element has, divided into sides by side_of(centre of the edge or face).
inline std::map<int, std::vector<std::vector<int>>> boundary_sides(
    const Mesh& mesh, const std::function<int(const Point&)>& side_of) {
  std::map<std::vector<GlobalIndex>, std::vector<int>> single;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const auto toggle = [&](std::span<const int> corners) {
      std::vector<int> facet;
      for (const int a : corners) {
        if (a >= 0) facet.push_back(static_cast<int>(mesh.nodes(e)[a]));
      }
      std::vector<GlobalIndex> key(facet.begin(), facet.end());
      std::ranges::sort(key);
      if (single.erase(key) == 0) single[key] = facet;
    };
    const auto& shape = septum::detail::topology(mesh.kind(e));
    if (shape.dimension == 2) {
      std::ranges::for_each(shape.edges, toggle);
    } else {
      std::ranges::for_each(shape.faces, toggle);
    }
  }
  std::map<int, std::vector<std::vector<int>>> sides;
  for (const auto& [key, facet] : single)
    sides[side_of(septum::detail::centre_of(mesh, key))].push_back(facet);
  return sides;
}

/// The basis functions of an element at one quadrature point.
struct Sample {
  Point point = Point::Zero();
  double weight = 1;
  /// The corners of a square or cube, of which a simplex repeats some.
  std::vector<GlobalIndex> nodes;
  std::array<double, 8> values{};
  std::array<Point, 8> gradients;
};

/// Calls visit(sample) at three Gauss points each way in every element.
inline void for_each_sample(const Mesh& mesh, const std::function<void(const Sample&)>& visit) {
  const int dimension = dimension_of(mesh);
  const auto rule = septum::detail::gauss_rule(3);
  Sample s;
  s.nodes.resize(dimension == 2 ? 4 : 8);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const bool simplex = septum::detail::topology(mesh.kind(e)).is_simplex();
    for (int a = 0; a < count(s.nodes); ++a)
      s.nodes[a] = mesh.nodes(e)[!simplex ? a : a < 4 ? std::min(a, 2) : 3];
    for (int q = 0; q < (dimension == 2 ? 9 : 27); ++q) {
      const std::array gauss{rule[q % 3], rule[q / 3 % 3], rule[q / 9]};
      Eigen::Matrix3d jacobian = Eigen::Vector3d(0, 0, 3 - dimension).asDiagonal();
      s.point.setZero();
      for (int a = 0; a < count(s.nodes); ++a) {
        Point factor = Point::Ones();
        Point slope = Point::Zero();
        for (int d = 0; d < dimension; ++d) {
          slope[d] = 2 * septum::detail::cube_corners[a][d] - 1;
          factor[d] = slope[d] > 0 ? gauss[d].place : 1 - gauss[d].place;
        }
        s.values[a] = factor.prod();
        s.gradients[a] = s.values[a] * slope.cwiseQuotient(factor);
        s.point += s.values[a] * mesh.points()[s.nodes[a]];
        jacobian += s.gradients[a] * mesh.points()[s.nodes[a]].transpose();
      }
      s.weight = std::abs(jacobian.determinant()) * gauss[0].weight * gauss[1].weight *
                 (dimension == 2 ? 1 : gauss[2].weight);
      const Eigen::Matrix3d inverse = jacobian.inverse();
      for (int a = 0; a < count(s.nodes); ++a) s.gradients[a] = inverse * s.gradients[a];
      visit(s);
    }
  }
}

}  // namespace mortar
