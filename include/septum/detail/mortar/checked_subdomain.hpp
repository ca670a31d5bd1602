#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

#include <septum/detail/core/fingerprint.hpp>
#include <septum/detail/mortar/mortar_api.hpp>
#include <septum/detail/mortar/side_reader.hpp>

namespace septum::detail {

/// Hashes that tell whether a subdomain's geometry has changed, without keeping a copy.
struct GeometryPrints {
  /// Without the numbers of the neighbours, which change when subdomains elsewhere are split or joined.
  std::uint64_t grid = 0;
  std::uint64_t neighbours = 0;

  bool operator==(const GeometryPrints&) const = default;
};

inline GeometryPrints fingerprints_of(const SubdomainGeometry& geometry) {
  const auto& [coordinates, sides, dirichlet] = geometry;
  std::uint64_t print = 0;
  const auto mix = [&](std::uint64_t word) { print = std::bit_cast<std::uint64_t>(noise(print ^ word)); };
  for (const double x : std::span(coordinates.data(), coordinates.size()))
    mix(std::bit_cast<std::uint64_t>(x + 0.0));
  for (const int row : dirichlet) mix(row);
  Fingerprint neighbours;
  for (const MortarSide& side : sides) {
    neighbours.add_one(side.neighbour);
    mix(2 * static_cast<int>(side.role) + (side.neighbour == MortarSide::outer ? 1 : 0));
    for (const std::vector<int>& element : side.elements) {
      for (const int node : element) mix(4 * static_cast<std::uint64_t>(node) + element.size());
    }
  }
  return {print, neighbours.value()};
}

inline Triple point_of(const SubdomainGeometry& geometry, Eigen::Index node) {
  Triple point{};
  for (int d = 0; d < geometry.coordinates.cols(); ++d) point[d] = geometry.coordinates(node, d);
  return point;
}

/// Whether row i has a diagonal entry only, as a Dirichlet row has after its elimination.
template <ScalarType Scalar>
bool is_decoupled(const CsrMatrix<Scalar>& matrix, int i) {
  bool alone = true;
  matrix.for_row(i, [&](int j, Scalar value) { alone = alone && (j == i || value == Scalar(0)); });
  return alone && matrix.at(i, i) != Scalar(0);
}

/// Checks all that needs neither the neighbours nor the shape of the sides, and sorts the Dirichlet rows.
template <ScalarType Scalar>
void check_subdomain(const SubdomainValues<Scalar>& values, SubdomainGeometry& geometry, int block_size) {
  const CsrMatrix<Scalar>& a = values.matrix;
  const DenseMatrix<double>& x = geometry.coordinates;
  if (a.rows != a.cols) fail("the matrix is ", a.rows, " x ", a.cols, "; it must be square");
  if (x.rows() * block_size != a.rows || (a.rows > 0 && x.cols() != 2 && x.cols() != 3)) {
    fail("the coordinates are ", x.rows(), " x ", x.cols(), " where the matrix has ", a.rows,
         " rows and block_size is ", block_size, "; give a row for each node, with two or three columns");
  }
  for (Eigen::Index i = 0; i < x.rows(); ++i) {
    if (all_finite(point_of(geometry, i))) continue;
    const auto has_node = [&](const std::vector<int>& element) { return std::ranges::count(element, i) > 0; };
    const auto side = std::ranges::find_if(geometry.sides, [&](const MortarSide& s) {
      return s.neighbour != MortarSide::outer && std::ranges::any_of(s.elements, has_node);
    });
    fail("a coordinate of node ", i,
         side == geometry.sides.end() ? "" : message(", on the side toward subdomain ", side->neighbour, ","),
         " is not finite");
  }
  std::vector<int>& rows = geometry.dirichlet;
  rows = sorted_distinct(std::move(rows));
  if (!rows.empty() && (rows.front() < 0 || rows.back() >= a.rows)) {
    fail("Dirichlet row ", rows.front() < 0 ? rows.front() : rows.back(), " is not among the ", a.rows,
         " rows of the matrix, numbered from 0");
  }
  const auto [along, across] = values.conductivities;
  if (!(along == 0 && across == 0) && !(along > 0 && across > 0 && is_finite(along + across))) {
    fail("the conductivities are ", along, " and ", across,
         "; give two positive numbers, or leave both zero");
  }
}

/// With one triangle stored, the first or the last row would pass for an eliminated one.
template <ScalarType Scalar>
void check_both_triangles(const CsrMatrix<Scalar>& a) {
  const auto [below, above] = OffDiagonal(a, true);
  if (below != above)
    fail<UnsuitableMatrix>("the matrix is not symmetric: only one triangle is stored; store both");
}

/// Refuses an eliminated Dirichlet row that was not listed: the neighbour's rows would be added to it, and
/// its value lost.
template <ScalarType Scalar>
void check_free_rows(const IsSide auto& side, const SubdomainValues<Scalar>& values, int block_size) {
  if (side.is_outer()) return;
  for (const SideNode& node : side.nodes) {
    for (int row = node.number * block_size; row < (node.number + 1) * block_size; ++row) {
      if (!is_decoupled(values.matrix, row) || std::ranges::binary_search(side.dirichlet, row)) continue;
      check_both_triangles(values.matrix);
      fail(
          "row ", row, ", on the side toward subdomain ", side.neighbour,
          ", is coupled to nothing, like an eliminated Dirichlet row; list it in MortarSubdomain::dirichlet, "
          "or if it is free, give the matrix as it was before the elimination");
    }
  }
}

/// Gives a side its Dirichlet rows, and the stiffness and inward normal that the matrix implies.
template <ScalarType Scalar>
void add_matrix_facts(IsSide auto& side, const SubdomainValues<Scalar>& values,
                      const SubdomainGeometry& geometry, int block_size) {
  for (SideNode& node : side.nodes) {
    for (int row = node.number * block_size; row < (node.number + 1) * block_size; ++row) {
      if (!std::ranges::binary_search(geometry.dirichlet, row)) continue;
      node.has_dirichlet_row = true;
      side.dirichlet.push_back(row);
    }
  }
  std::ranges::sort(side.dirichlet);
  check_free_rows(side, values, block_size);
  if (side.is_outer()) return;

  const SideFrame frame(side);
  const bool has_inner_nodes = side.has_inner_nodes();
  Triple inward{};
  int rows = 0;
  for (const SideNode& node : side.nodes) {
    if (has_inner_nodes ? !node.is_inner() : node.has_dirichlet_row) continue;
    for (int row = node.number * block_size; row < (node.number + 1) * block_size; ++row, ++rows) {
      side.stiffness += std::abs(values.matrix.at(row, row));
      // Around a node of the rim, the subdomain may reach behind the side.
      if (node.on_rim) continue;
      values.matrix.for_row(row, [&](int j, Scalar value) {
        const Triple step = minus(frame.height(point_of(geometry, j / block_size)), frame.height(node.point));
        for (int d = 0; d < 3 && value != Scalar(0); ++d) inward[d] += step[d];
      });
    }
  }
  side.stiffness = side.coefficient_of(side.stiffness / std::max(rows, 1));
  if (length(inward) > std::sqrt(frame.rounding())) side.inward = divided(inward, length(inward));
}

/// The sides of one subdomain, without its outer faces. `first` holds the facts of the first side that do not
/// come from the user.
template <ScalarType Scalar>
std::vector<Side> read_sides(const SubdomainValues<Scalar>& values, const SubdomainGeometry& geometry,
                             const SideFacts& first, GlobalIndex subdomains,
                             const MortarOperatorOptions& options) {
  std::vector<Side> sides;
  for (int s = 0; s < count(geometry.sides); ++s) {
    const MortarSide& given = geometry.sides[s];
    if (given.neighbour < MortarSide::outer || given.neighbour >= subdomains ||
        given.neighbour == first.subdomain) {
      fail("side ", s, " is toward subdomain ", given.neighbour, "; give another of the ", subdomains,
           " subdomains, numbered from 0 in the order of the ranks, or MortarSide::outer");
    }
    SideFacts facts = first;
    facts.neighbour = given.neighbour;
    facts.position = s;
    facts.number += s;
    facts.role = given.role;
    Side side = SideReader<>(facts, given, geometry.coordinates).finish(options.tolerance);
    if (side.nodes.empty()) continue;
    add_matrix_facts(side, values, geometry, options.block_size);
    sides.push_back(std::move(side));
  }

  std::vector<std::pair<const Side*, bool>> last_seen(geometry.coordinates.rows());
  for (const Side& side : sides) {
    for (const SideNode& node : side.nodes) {
      const auto [other, on_rim] = std::exchange(last_seen[node.number], {&side, node.on_rim});
      if (other == nullptr || (on_rim && node.on_rim)) continue;
      fail(local_name_of(*other), ", and ", local_name_of(side), ", overlap at node ", node.number,
           "; sides may touch at their rims only");
    }
  }
  return sides;
}

}  // namespace septum::detail
