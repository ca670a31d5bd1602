#pragma once

#include <septum/detail/core/numeric.hpp>

// The constants that the splitting of a matrix into subdomain matrices decides by.
namespace septum::detail {

// The graph and its parts

/// A cut edge costs 1, and this much more for a coupling as large as the diagonal. So the partitioner avoids
/// strong couplings where that makes the interface only a little larger.
inline constexpr double cut_cost_of_strength = 30;
/// A coupling of the wrong sign counts this many times, since the side that has it needs more of the others
/// to stay semidefinite.
inline constexpr double wrong_sign_weight = 2.5;
/// On wider stencils, boxes have no fewer classes than other parts.
inline constexpr int max_grid_stencil = 7;
/// On a grid, pairing finds boxes of 2^n nodes. Asking for this many times the parts gives the cube of 512.
inline constexpr double boxes_per_part = 1.5;
/// A coupling along the interface tells less about the share of each side than one that leads into a side.
inline constexpr double tangential_share = 0.3;
/// Every holder of a node gets at least this share, so that no subdomain's scale is zero.
inline constexpr double least_share = 1e-12;
/// With more copies of the average node, the subdomains would be all interface.
inline constexpr double max_copies_per_node = 3;
/// With more than two fields, each class has the constraints of rigid-body modes, and the coarse problem
/// calls for larger subdomains: they get as many nodes as if each had this many unknowns.
inline constexpr double fields_of_a_vector_node = 1.6;
/// A term is cut if it would make at least this many subdomains of the fastest size.
inline constexpr int min_parts_of_a_term = 4;
/// A mesh is taken for a surface if the square of its widest level set is below this multiple of its nodes.
/// A square has 1 to 4, and a cube of 10,000 nodes has 12 or more.
inline constexpr double max_surface_width = 8;
/// A slender solid is as narrow, but its nodes have more neighbours than quadratic triangles give.
inline constexpr double max_surface_neighbours = 12;
/// A rank with fewer nodes says nothing about the shape of the graph.
inline constexpr int min_telling_nodes = 5000;
/// No mesh of that size has a level set with a larger share of its nodes, nor a well-cut part of one a larger
/// border than the second share.
inline constexpr double max_level_share = 0.3;
inline constexpr double max_border_share = 0.6;

// The fit to the near null space. A power is an argument of epsilon_to.

/// Modes whose Gram matrix has a smaller eigenvalue are dependent.
inline constexpr double dependent_fit_mode_power = 0.75;
/// A smaller defect is rounding error.
inline constexpr double exact_fit_power = 0.6;
/// The variance of a subdomain's share of A N, in units of its square. It is large, since the share is a
/// guess wherever a boundary condition holds the modes.
inline constexpr double image_uncertainty = 10;
/// Keeps the block of a row regular whose neighbours lie on a line.
inline constexpr double fit_block_shift = 1e-6;
/// The rest of the defect goes into a dense term, and at this share that costs no iteration.
inline constexpr double fit_tolerance = 1e-3;
inline constexpr int max_fit_steps = 150;

// Negative eigenvalues

/// Each comes back as this share of its size. More would stiffen the subdomain, which lowers the smallest
/// eigenvalue of BDDC; and less would leave it nearly singular, which raises the largest.
inline constexpr double reflected_share = 0.5;
/// They mostly lie above minus this share of the diagonal.
inline constexpr double first_reflection_shift = 0.1;
inline constexpr double reflection_shift_step = 5;
inline constexpr double max_reflection_shift = 1e4;
/// A shift resolves the eigenvalues that are at most this many times smaller.
inline constexpr double resolved_shift_ratio = 25;
/// A Krylov space of this many steps finds about as many as its blocks have vectors.
inline constexpr int reflection_block = 8;
inline constexpr int reflection_steps = 5;
/// Slivers leave up to 20 in a subdomain. A matrix that has more, or takes more rounds, is no better than a
/// guess.
inline constexpr int max_reflected = 32;
inline constexpr int max_reflection_rounds = 16;

}  // namespace septum::detail
