#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <septum/decomposition/decompose_elements.hpp>

#include "support/tetrahedra.hpp"

// Model problems beyond the positive definite, nodal ones, for the tests and the benchmarks.
namespace support {

/// A system given by its elements, each with `width` unknowns.
struct ElementSystem {
  using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  /// The field of each unknown, and whether it is held at zero.
  std::vector<int> fields;
  std::vector<bool> is_fixed;
  int width = 0;
  std::vector<GlobalIndex> unknowns = {};
  /// It refers to the mesh.
  std::function<Eigen::MatrixXd(GlobalIndex)> unconstrained = {};

  [[nodiscard]] GlobalIndex size() const { return std::ssize(fields); }
  [[nodiscard]] septum::Connectivity connectivity() const { return {unknowns, width}; }

  /// A fixed unknown keeps its diagonal entry, and loses the rest of its row and column.
  void operator()(GlobalIndex e, Eigen::MatrixXd& k) const {
    k = unconstrained(e);
    for (int a = 0; a < width; ++a) {
      for (int b = 0; is_fixed[unknowns[e * width + a]] && b < width; ++b) {
        if (a != b) k(a, b) = k(b, a) = 0;
      }
    }
  }

  [[nodiscard]] Sparse assembled() const {
    std::vector<Eigen::Triplet<double>> entries;
    Eigen::MatrixXd k;
    for (GlobalIndex e = 0; e < connectivity().size(); ++e) {
      (*this)(e, k);
      for (int i = 0; i < width * width; ++i) {
        if (k(i) != 0)
          entries.emplace_back(unknowns[e * width + i % width], unknowns[e * width + i / width], k(i));
      }
    }
    Sparse a(size(), size());
    a.setFromTriplets(entries.begin(), entries.end());
    return a;
  }

  /// Random forces on the free unknowns of the fields below `loaded`.
  [[nodiscard]] Eigen::VectorXd load(int loaded = 3) const {
    Eigen::VectorXd b(size());
    for (GlobalIndex i = 0; i < size(); ++i)
      b[i] = is_fixed[i] || fields[i] >= loaded ? 0 : septum::detail::noise(i);
    return b;
  }
};

using PointTest = std::function<bool(const septum::Point&)>;

/// Whether a point lies among the highest twentieth of the vertices.
inline PointTest top_of(const Tetrahedra& mesh) {
  std::vector<double> heights(mesh.points.size());
  std::ranges::transform(mesh.points, heights.begin(), [](const septum::Point& p) { return p.z(); });
  std::ranges::sort(heights);
  return [level = heights[heights.size() * 19 / 20]](const septum::Point& p) { return p.z() >= level; };
}

/// The integrals of the products of the barycentric coordinates, over the volume.
inline Eigen::Matrix4d unit_mass() { return (Eigen::Matrix4d::Ones() + Eigen::Matrix4d::Identity()) / 20; }

struct Flow {
  PointTest is_wall;
  std::function<double(const septum::Point&)> viscosity = [](const septum::Point& /*p*/) { return 1.0; };
  /// One pressure for each element, in place of one for each vertex.
  bool discontinuous = false;
  /// The factors of the velocity's mass, as in a time step, and of the pressure's, as in mixed elasticity.
  double inertia = 0;
  double compressibility = 0;
};

/// Stokes' equations with quadratic velocities. Their components are interleaved, and the pressures come
/// last.
inline ElementSystem stokes(const Tetrahedra& mesh, const Flow& flow) {
  const int pressures = flow.discontinuous ? 1 : 4;
  ElementSystem system{{}, {}, 30 + pressures};
  std::vector<GlobalIndex> node_of(mesh.points.size() + mesh.edges.size(), -1);
  const auto add_node = [&](GlobalIndex entity, const septum::Point& where) {
    if (node_of[entity] < 0) {
      node_of[entity] = system.size();
      system.fields.insert(system.fields.end(), {0, 1, 2});
      system.is_fixed.resize(system.size(), flow.is_wall(where));
    }
    for (int c = 0; c < 3; ++c) system.unknowns.push_back(node_of[entity] + c);
  };
  const GlobalIndex velocities = 3 * std::ssize(node_of);
  for (GlobalIndex e = 0; e < std::ssize(mesh.elements); ++e) {
    const Tetrahedra::Element& t = mesh.elements[e];
    for (int a = 0; a < 4; ++a) add_node(t.vertices[a], t.corners.col(a));
    for (int k = 0; k < 6; ++k) {
      const auto [a, b] = Tetrahedra::edge_corners[k];
      add_node(std::ssize(mesh.points) + t.edges[k], (t.corners.col(a) + t.corners.col(b)) / 2);
    }
    for (int a = 0; a < pressures; ++a)
      system.unknowns.push_back(velocities + (flow.discontinuous ? e : t.vertices[a]));
  }
  system.fields.resize(velocities + (flow.discontinuous ? mesh.elements.size() : mesh.points.size()), 3);
  system.is_fixed.resize(system.size(), false);
  system.unconstrained = [&mesh, flow, pressures](GlobalIndex e) {
    const Tetrahedra::Element& t = mesh.elements[e];
    Eigen::MatrixXd k = Eigen::MatrixXd::Zero(30 + pressures, 30 + pressures);
    const double viscosity = flow.viscosity(t.centre());
    for (int q = 0; q < 4; ++q) {
      const Eigen::Vector4d at =
          Eigen::Vector4d::Constant((5 - std::sqrt(5)) / 20) + Eigen::Vector4d::Unit(q) / std::sqrt(5);
      std::array<septum::Point, 10> gradients;
      for (int a = 0; a < 4; ++a) gradients[a] = (4 * at[a] - 1) * t.gradients.col(a);
      for (int edge = 0; edge < 6; ++edge) {
        const auto [a, b] = Tetrahedra::edge_corners[edge];
        gradients[4 + edge] = 4 * (at[a] * t.gradients.col(b) + at[b] * t.gradients.col(a));
      }
      for (int i = 0; i < 30; ++i) {
        for (int j = i % 3; j < 30; j += 3) k(i, j) += viscosity * gradients[i / 3].dot(gradients[j / 3]);
        k(i, i) += flow.inertia / 10;
        for (int p = 0; p < pressures; ++p)
          k(i, 30 + p) = k(30 + p, i) += (pressures > 1 ? at[p] : 1) * gradients[i / 3][i % 3];
      }
      for (int p = 0; p < pressures; ++p) k(30 + p, 30 + p) -= flow.compressibility / pressures;
    }
    // The gradient of a corner's function has the mean zero. Its rounding error must not pass for a
    // constraint.
    if (pressures == 1) {
      k.block(30, 0, 1, 12).setZero();
      k.block(0, 30, 12, 1).setZero();
    }
    return Eigen::MatrixXd(t.volume / 4 * k);
  };
  return system;
}

/// curl curl + mass on the lowest edge elements.
inline ElementSystem maxwell(const Tetrahedra& mesh, double mass = 1) {
  ElementSystem system{std::vector<int>(mesh.edges.size()), std::vector<bool>(mesh.edges.size()), 6};
  for (const auto& t : mesh.elements)
    system.unknowns.insert(system.unknowns.end(), t.edges.begin(), t.edges.end());
  system.unconstrained = [&mesh, mass](GlobalIndex e) {
    const auto& g = mesh.elements[e].gradients;
    const auto term = [&](int a, int b, int c, int d) { return unit_mass()(a, c) * g.col(b).dot(g.col(d)); };
    Eigen::MatrixXd k(6, 6);
    for (int i = 0; i < 36; ++i) {
      const auto [a, b] = Tetrahedra::edge_corners[i % 6];
      const auto [c, d] = Tetrahedra::edge_corners[i / 6];
      k(i) = 4 * g.col(a).cross(g.col(b)).dot(g.col(c).cross(g.col(d))) +
             mass * (term(a, b, c, d) - term(a, b, d, c) - term(b, a, c, d) + term(b, a, d, c));
    }
    return Eigen::MatrixXd(mesh.elements[e].volume * k);
  };
  return system;
}

inline ElementSystem::Sparse discrete_gradient(const Tetrahedra& mesh) {
  ElementSystem::Sparse g(std::ssize(mesh.edges), std::ssize(mesh.points));
  g.reserve(Eigen::VectorXi::Constant(g.rows(), 2));
  for (Eigen::Index i = 0; i < g.rows(); ++i) {
    g.insert(i, mesh.edges[i][0]) = -1;
    g.insert(i, mesh.edges[i][1]) = 1;
  }
  return g;
}

inline Eigen::MatrixXd coordinates(const Tetrahedra& mesh) {
  return Eigen::Map<const Eigen::Matrix3Xd>(mesh.points[0].data(), 3, std::ssize(mesh.points)).transpose();
}

/// On the lowest face elements: div div + mass, or if `mixed` Darcy's equations, with a pressure in each
/// element.
inline ElementSystem face_system(const Tetrahedra& mesh, bool mixed) {
  ElementSystem system{std::vector<int>(mesh.faces), {}, mixed ? 5 : 4};
  for (const auto& t : mesh.elements) {
    system.unknowns.insert(system.unknowns.end(), t.faces.begin(), t.faces.end());
    if (!mixed) continue;
    system.unknowns.push_back(system.size());
    system.fields.push_back(1);
  }
  system.is_fixed.resize(system.size(), false);
  system.unconstrained = [&mesh, mixed](GlobalIndex e) {
    const Tetrahedra::Element& t = mesh.elements[e];
    // The function of face i is (x - corner i) / (3 volume), with the sign of its flux out of the element.
    Eigen::Vector4d flux;
    for (int i = 0; i < 4; ++i) {
      const auto [a, b, c] = Tetrahedra::face_corners[i];
      const septum::Point normal =
          (t.corners.col(b) - t.corners.col(a)).cross(t.corners.col(c) - t.corners.col(a));
      flux[i] = normal.dot(t.gradients.col(i)) < 0 ? 1 : -1;
    }
    Eigen::MatrixXd k = Eigen::MatrixXd::Zero(mixed ? 5 : 4, mixed ? 5 : 4);
    for (int i = 0; i < 4; ++i) {
      for (int j = 0; j < 4; ++j) {
        const Eigen::Matrix4d products =
            (t.corners.colwise() - t.corners.col(i)).transpose() * (t.corners.colwise() - t.corners.col(j));
        k(i, j) =
            flux[i] * flux[j] * (products.cwiseProduct(unit_mass()).sum() / 9 + (mixed ? 0 : 1)) / t.volume;
      }
      if (mixed) k(i, 4) = k(4, i) = flux[i];
    }
    return k;
  };
  return system;
}

/// One implicit step, at a Courant number of 50, for a swirl about the vertical axis, with streamline
/// upwinding. `peclet` is the cell Peclet number of the median element. The top is held at zero. Unless the
/// boundary is too where the flow comes in, only diffusion keeps the problem well posed.
inline ElementSystem convection(const Tetrahedra& mesh, double peclet, bool fixes_inflow) {
  ElementSystem system{std::vector<int>(mesh.points.size()), {}, 4};
  std::ranges::transform(mesh.points, std::back_inserter(system.is_fixed), top_of(mesh));
  septum::Point middle = septum::Point::Zero();
  for (const auto& t : mesh.elements) middle += t.centre() / static_cast<double>(mesh.elements.size());
  const auto wind = [middle](const Tetrahedra::Element& t) -> septum::Point {
    return septum::Point::UnitZ().cross(t.centre() - middle) + 0.1 * septum::Point::UnitZ();
  };
  std::vector<int> sides(mesh.faces, 0);
  for (const auto& t : mesh.elements) {
    for (const GlobalIndex face : t.faces) ++sides[face];
  }
  for (const auto& t : mesh.elements) {
    for (int k = 0; fixes_inflow && k < 4; ++k) {
      if (sides[t.faces[k]] > 1 || wind(t).dot(t.gradients.col(k)) <= 0) continue;
      for (const int corner : Tetrahedra::face_corners[k]) system.is_fixed[t.vertices[corner]] = true;
    }
  }
  std::vector<double> diffusions;
  std::vector<double> rates;
  for (const auto& t : mesh.elements) {
    system.unknowns.insert(system.unknowns.end(), t.vertices.begin(), t.vertices.end());
    diffusions.push_back(wind(t).norm() * std::cbrt(6 * t.volume) / (2 * peclet));
    rates.push_back(wind(t).norm() / std::cbrt(6 * t.volume) / 50);
  }
  std::ranges::sort(diffusions);
  std::ranges::sort(rates);
  system.unconstrained = [&mesh, wind, diffusion = diffusions[diffusions.size() / 2],
                          rate = rates[rates.size() / 2]](GlobalIndex e) {
    const Tetrahedra::Element& t = mesh.elements[e];
    const Eigen::RowVector4d along = wind(t).transpose() * t.gradients;
    const Eigen::Vector4d test =
        Eigen::Vector4d::Constant(0.25) + std::cbrt(6 * t.volume) / (2 * wind(t).norm()) * along.transpose();
    return Eigen::MatrixXd(
        t.volume * (diffusion * t.gradients.transpose() * t.gradients + test * along + rate * unit_mass()));
  };
  return system;
}

}  // namespace support
