#pragma once

#include <array>
#include <cmath>

#include "tables/goebel/published.hpp"
#include "tables/results.hpp"

// The paper does not give its mesh. Where septum does not reproduce its figures, they are held to those of an
// independent dense implementation on septum's mesh. Pairs are for the spaces VEF and VE.
namespace tables::goebel_paper::reference {

/// For 3^3 cells with 4 and with 8 voxels a side, and a relative residual of 1e-6.
inline constexpr std::array<std::array<double, 2>, 2> condition{{{1.97, 6.4}, {2.72, 11.85}}};
inline constexpr std::array<std::array<double, 2>, 2> iterations{{{8, 16.5}, {10, 22}}};
/// With the paper's formula (10) as the weight of every copy, for both spaces together.
inline const Allowed rho_condition{0.95 * 350, 1.05 * 670, "dense code"};

/// VE reproduces the paper. VEF on a single layer has no reference, but cannot be worse than VE.
inline Allowed lattice_condition(const published::Row& row, int space) {
  if (space == 1) return Allowed::around(row.condition[1], 0.1 * row.condition[1], "paper");
  if (row.cells[2] == 1) return {1, row.condition[1], "at most the paper's VE"};
  return Allowed::around(condition[1][0], 0.05 * condition[1][0], "dense code");
}

/// The theory's growth from one H/h to another: polylogarithmic with faces, and linear without.
inline double growth(int space, double from, double to) {
  return space == 0 ? std::pow((1 + std::log(to)) / (1 + std::log(from)), 2) : to / from;
}

/// For 3^3 plus-shaped cells.
inline Allowed refined_condition(int space, int voxels) {
  const double known = condition[voxels < 8 ? 0 : 1][space];
  if (voxels <= 8) return Allowed::around(known, 0.05 * known, "dense code");
  return {known, 1.05 * known * growth(space, 8, voxels), "dense code and theory"};
}

}  // namespace tables::goebel_paper::reference
