#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

#include <septum/core/csr_matrix.hpp>
#include <septum/decomposition/subdomain_loop.hpp>
#include <septum/mortar/side_reader.hpp>

namespace septum::detail {

/// All of a MortarSubdomain that a refresh must leave as it is, but for the pattern of the matrix.
struct SubdomainGeometry {
  DenseMatrix<double> coordinates;
  std::vector<MortarSide> sides;
  std::vector<int> dirichlet;

  /// Stands in for a copy, to tell whether anything has changed.
  [[nodiscard]] std::uint64_t fingerprint() const {
    std::uint64_t print = 0;
    const auto mix = [&](std::uint64_t word) { print = std::bit_cast<std::uint64_t>(noise(print ^ word)); };
    for (const double x : std::span(coordinates.data(), coordinates.size()))
      mix(std::bit_cast<std::uint64_t>(x + 0.0));
    for (const int row : dirichlet) mix(row);
    for (const MortarSide& side : sides) {
      mix(3 * side.neighbour + static_cast<int>(side.role));
      for (const std::vector<int>& element : side.elements) {
        for (const int node : element) mix(4 * static_cast<std::uint64_t>(node) + element.size());
      }
    }
    return print;
  }
};

/// What a refresh replaces.
template <ScalarType Scalar>
struct SubdomainValues {
  CsrMatrix<Scalar> matrix;
  std::array<double, 2> conductivities = {};

  /// As a Dirichlet row is after its elimination.
  [[nodiscard]] bool is_decoupled(int i) const {
    bool alone = true;
    matrix.for_row(i, [&](int j, Scalar value) { alone = alone && (j == i || value == Scalar(0)); });
    return alone && matrix.at(i, i) != Scalar(0);
  }
};

/// This rank's subdomains in septum's own format, with all checked that needs no neighbour and no geometry.
template <ScalarType Scalar>
struct CheckedMortarSubdomains {
  std::vector<SubdomainValues<Scalar>> values;
  std::vector<SubdomainGeometry> geometry;

  /// Collective. Takes the geometry out of `parts`.
  template <SparseMatrixType Matrix, Communicator Comm>
  CheckedMortarSubdomains(std::vector<MortarSubdomain<Matrix>> parts, int block_size, const Team& team,
                          const Comm& comm)
      : values(parts.size()), geometry(parts.size()) {
    for_each_numbered(comm, team, count(parts), rank_offsets(comm, count(parts))[comm.rank()], [&](int k) {
      MortarSubdomain<Matrix>& part = parts[k];
      values[k] = {to_csr(part.matrix), part.conductivities};
      geometry[k] = {std::move(part.coordinates), std::move(part.sides), std::move(part.dirichlet)};
      check(values[k], geometry[k], block_size);
    });
    parts.clear();
  }

 private:
  static void check(const SubdomainValues<Scalar>& values, SubdomainGeometry& geometry, int block_size) {
    const CsrMatrix<Scalar>& a = values.matrix;
    const DenseMatrix<double>& x = geometry.coordinates;
    if (a.rows != a.cols) fail("the matrix is ", a.rows, " x ", a.cols, "; it must be square");
    if (x.rows() * block_size != a.rows || (a.rows > 0 && x.cols() != 2 && x.cols() != 3)) {
      fail("the coordinates are ", x.rows(), " x ", x.cols(), " where the matrix has ", a.rows,
           " rows and block_size is ", block_size, "; give a row for each node, with two or three columns");
    }
    for (Eigen::Index i = 0; i < x.rows(); ++i) {
      if (x.row(i).allFinite()) continue;
      const auto has_node = [&](const std::vector<int>& element) {
        return std::ranges::count(element, i) > 0;
      };
      const auto side = std::ranges::find_if(geometry.sides, [&](const MortarSide& s) {
        return s.neighbour != MortarSide::outer && std::ranges::any_of(s.elements, has_node);
      });
      fail("a coordinate of node ", i,
           side == geometry.sides.end() ? ""
                                        : message(", on the side toward subdomain ", side->neighbour, ","),
           " is not finite");
    }
    std::vector<int>& rows = geometry.dirichlet;
    std::ranges::sort(rows);
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    if (!rows.empty() && (rows.front() < 0 || rows.back() >= a.rows)) {
      fail("Dirichlet row ", rows.front() < 0 ? rows.front() : rows.back(), " is not among the ", a.rows,
           " rows of the matrix, numbered from 0");
    }
    const auto [along, across] = values.conductivities;
    if (!(along == 0 && across == 0) && !(along > 0 && across > 0 && std::isfinite(along + across))) {
      fail("the conductivities are ", along, " and ", across,
           "; give two positive numbers, or leave both zero");
    }
  }
};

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
void check_free_rows(const Side& side, const SubdomainValues<Scalar>& values, int block_size) {
  if (side.is_outer()) return;
  for (const SideNode& node : side.nodes) {
    for (int row = node.number * block_size; row < (node.number + 1) * block_size; ++row) {
      if (!values.is_decoupled(row) || std::ranges::binary_search(side.dirichlet, row)) continue;
      check_both_triangles(values.matrix);
      fail(
          "row ", row, ", on the side toward subdomain ", side.neighbour,
          ", is coupled to nothing, like an eliminated Dirichlet row; list it in MortarSubdomain::dirichlet, "
          "or if it is free, give the matrix as it was before the elimination");
    }
  }
}

/// Notes on a side what the matrix tells of it.
template <ScalarType Scalar>
void add_matrix_facts(Side& side, const SubdomainValues<Scalar>& values, const SubdomainGeometry& geometry,
                      int block_size) {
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
      // Round a node of the rim, the subdomain may reach behind the side.
      if (node.on_rim) continue;
      values.matrix.for_row(row, [&](int j, Scalar value) {
        Triple point{};
        for (int d = 0; d < geometry.coordinates.cols(); ++d)
          point[d] = geometry.coordinates(j / block_size, d);
        const Triple step = minus(frame.height(point), frame.height(node.point));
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
    Side side = SideReader(facts, given, geometry.coordinates).finish(options.tolerance);
    if (side.nodes.empty()) continue;
    add_matrix_facts(side, values, geometry, options.block_size);
    sides.push_back(std::move(side));
  }

  const auto name = [](const Side& side) {
    return message(
        "side ", side.position,
        side.is_outer() ? ", on the outer boundary" : message(", toward subdomain ", side.neighbour));
  };
  std::vector<std::pair<const Side*, bool>> last_seen(geometry.coordinates.rows());
  for (const Side& side : sides) {
    for (const SideNode& node : side.nodes) {
      const auto [other, on_rim] = std::exchange(last_seen[node.number], {&side, node.on_rim});
      if (other == nullptr || (on_rim && node.on_rim)) continue;
      fail(name(*other), ", and ", name(side), ", overlap at node ", node.number,
           "; sides may touch at their rims only");
    }
  }
  return sides;
}

}  // namespace septum::detail
