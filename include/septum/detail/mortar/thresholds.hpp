#pragma once

#include <array>

#include <septum/detail/core/numeric.hpp>

// The constants that the mortar method decides by. A power is an argument of epsilon_to.
namespace septum::detail {

// Geometry. Lengths are fractions of the size of their side.

/// With a larger MortarOperatorOptions::tolerance, sides that do not belong together would pass as a pair.
inline constexpr double max_side_tolerance = 0.1;
/// A length, an area or an integral is zero below this share of its element or side, which is a few hundred
/// rounding errors.
inline constexpr double geometric_rounding = 1e-13;
/// A projection onto the plane of a side, and a distance from it, each gather this many rounding errors.
inline constexpr double projection_rounding = 4;
/// Two subdomains lie on top of each other if the cosine of their inward normals is above this, where it
/// should be -1.
inline constexpr double same_direction_cosine = 0.99;
/// Newton's method inverts the bilinear map of a quadrilateral, and squares an error of this size to
/// rounding.
inline constexpr double bilinear_newton_tolerance = 1e-9;
/// It takes a handful of steps on a convex quadrilateral, so this limit only guards against a cycle.
inline constexpr int max_bilinear_newton_steps = 50;
/// This many Gauss points each way integrate products of bilinear functions exactly over a triangle.
inline constexpr int exact_gauss_points = 3;
/// The rule for a distorted quadrilateral stops growing here, to bound the work on a nearly degenerate one.
inline constexpr int max_gauss_points = 39;
/// Newton's method starts close to each Gauss point, so this many steps are ample for full precision.
inline constexpr int legendre_newton_steps = 8;
/// A vertex of an auxiliary grid may lie this far from the operator's, since the two are meshed separately.
inline constexpr double min_vertex_tolerance = 1e-6;

// The mortar conditions

/// The stiffer side is master beyond this ratio, which the shapes of the elements alone do not reach.
inline constexpr double master_stiffness_ratio = 10;
/// A column of a multiplier basis may miss the sum 1 by this much, since it may come from an inverted matrix.
inline constexpr double multiplier_sum_tolerance = 1e-9;
/// The rows of Q add up to 1, so a smaller entry is rounding error.
inline constexpr double negligible_switching_weight = 1e-14;

// BDDC

/// The multiples of its diagonal that are tried on the interface of a subdomain. The shift stands in for a
/// constraint where the averages miss a null vector, such as a rotation about a single side.
inline constexpr std::array averaged_neumann_shifts = {0.0, 1e-3};
/// This compliance admits averages that depend on each other, and leaves more than half of the digits.
inline constexpr double average_compliance_power = 0.4;
/// Rounding an inverse to float disturbs the spectrum by epsilon times its growth, which this keeps near 1%.
inline constexpr double max_single_neumann_growth = 1e5;
/// With a larger ratio of diagonal entries, the products of an inverse could leave the range of float.
inline constexpr double max_single_contrast = 1e20;
/// The typical relative error of an entry that is rounded to float, which tells CG when to replace its
/// residual.
inline constexpr double rounded_entry_error = epsilon<float> / 6;
/// A rim node that followed its inner neighbours all the way would disturb the jumps, above all on
/// tetrahedra.
inline constexpr double rim_damping = 0.6;

}  // namespace septum::detail
