#pragma once

#include "support/library.hpp"
#include "support/problems.hpp"

#include <catch2/catch.hpp>

#include "mortar/extracellular.hpp"
#include "mortar/manufactured.hpp"

namespace mortar {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using septum::MasterSide;
using septum::MortarMethod;
using septum::MortarRole;
using Operator = septum::MortarOperator<double>;
using Solver = septum::MortarSolver<double>;

inline constexpr auto triangles = ElementKind::triangle;
inline constexpr auto quadrilaterals = ElementKind::quadrilateral;
inline constexpr auto tetrahedra = ElementKind::tetrahedron;
inline constexpr auto hexahedra = ElementKind::hexahedron;

inline VectorXd noise(Eigen::Index size, std::uint64_t seed = 0) {
  return VectorXd::NullaryExpr(size,
                               [=](Eigen::Index i) { return septum::detail::noise((seed << 32U) + i); });
}

/// The largest difference in any row of any subdomain.
inline double distance(const Fields& a, const Fields& b) {
  double largest = 0;
  for (int k = 0; k < count(a); ++k)
    largest = std::max((a[k] - b.at(k)).cwiseAbs().maxCoeff<Eigen::PropagateNaN>(), largest);
  return largest;
}

template <class Comm>
Fields solution(const septum::MortarOperator<double, Comm>& A, septum::MortarSolver<double, Comm>& solver,
                const Fields& loads, septum::Report* outcome = nullptr) {
  const VectorXd b = A.assemble(loads);
  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report report = solver.solve(b, x, {.rtol = 1e-12});
  REQUIRE(report.converged);
  if (outcome != nullptr) *outcome = report;
  return A.distribute(x);
}

inline Fields solution(const Operator& A, const Fields& loads,
                       const septum::MortarSolverOptions& options = {}) {
  Solver solver(A, options);
  return solution(A, solver, loads);
}

/// The nodal values of `plane`.
inline Fields planes(const Parts& parts) {
  Fields values(parts.size());
  for (int k = 0; k < count(parts); ++k) values[k] = sample(parts[k].coordinates, plane().value);
  return values;
}

/// The loads whose solution is `plane`, where the whole outer boundary is Dirichlet.
inline Fields patch_loads(const Parts& parts) {
  Fields loads = planes(parts);
  for (int k = 0; k < count(parts); ++k) {
    const VectorXd values = std::exchange(loads[k], VectorXd::Zero(loads[k].size()));
    for (const int i : parts[k].dirichlet) loads[k][i] = values[i];
  }
  return loads;
}

}  // namespace mortar
