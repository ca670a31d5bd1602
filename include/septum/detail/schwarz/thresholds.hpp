#pragma once

#include <array>

#include <septum/detail/core/numeric.hpp>

// The constants that the Schwarz methods decide by.
namespace septum::detail {

// Defaults, as measured on diffusion problems in two and three dimensions

/// A matrix up to this order is factorized whole. It is also the size of a part for an inexact solver.
inline constexpr GlobalIndex max_direct_unknowns = 10'000;
/// Additive methods want parts whose sparse factors stay in the cache.
inline constexpr GlobalIndex additive_part_unknowns = 2000;
/// Multiplicative sweeps want parts that are small enough for dense inverses.
inline constexpr GlobalIndex multiplicative_part_unknowns = 64;
/// The coarse problem stays cheap beside them up to this multiple of the root of the order.
inline constexpr double coarse_size_per_root = 12;
/// Round smaller parts, a layer of overlap costs a sweep more than it saves.
inline constexpr GlobalIndex max_part_without_overlap = 400;
/// In convection and diffusion, a row's 1-norm is at most this multiple of its diagonal.
inline constexpr double row_per_diffusive_diagonal = 3;
/// This many rows, and at most one in so many, may break that rule as constraints do.
inline constexpr GlobalIndex max_constraint_rows = 16;
inline constexpr GlobalIndex rows_per_constraint = 1000;
/// For the partitioner, couplings are graded in this many steps up to the strongest of their row.
inline constexpr double strength_levels = 8;

// Local problems and coarse spaces

/// A subdomain is shifted only if it amplifies by this share of 1 / epsilon, so that a single one is a direct
/// solver.
inline constexpr double working_precision_margin = 0.1;
/// A multiplicative sweep takes a rounded inverse for exact, which it is to epsilon times the amplification.
inline constexpr double max_single_sweep_amplification = 1e3;
/// A row whose other entries are below this share of its diagonal needs no coarse correction.
inline constexpr double uncoupled_row = 1e-6;
/// The shares of the cut couplings that the spectral space tries to lump, until the matrix is semidefinite.
inline constexpr std::array lumped_shares = {1.0, 0.9, 0.7, 0.4, 0.0};

// Waves

/// Twice the dimension. Taking three for two makes the absorbing term a fifth too large, which costs little.
inline constexpr double neighbours_in_stencil = 6;
/// A wave that needs more than 6,000 mesh steps is rounding error, or too long to matter.
inline constexpr double min_wave_phase = 1e-3;
/// This share of the rows must show it. With quadratic elements the vertices do not, and the row sums of edge
/// elements have either sign by chance.
inline constexpr double min_waving_share = 0.7;
/// Larger parts save iterations, but their factors cost more than that gains.
inline constexpr GlobalIndex wave_part_unknowns = 6000;
/// Enough for the threads of a laptop.
inline constexpr GlobalIndex min_wave_parts = 4;
/// The real part of the absorbing term, which damps the evanescent modes, as a share of diffusion's term.
inline constexpr double evanescent_share = 0.5;
/// Constants on the parts approximate a wave that gains less than this phase across one. Beyond it they harm.
inline constexpr double max_coarse_phase = 1;

// Robin conditions

/// Fitted on METIS parts in two and three dimensions, whose ragged boundaries make smaller values unstable.
inline constexpr double overlapping_robin_factor = 0.8;
/// The side of a cube is 6 times its unknowns over those on its boundary, and that of a square 4 times.
inline constexpr double side_per_bulk_ratio = 5;
/// GMRES on the interface aims this much below the target, since the true residual falls only roughly in
/// proportion.
inline constexpr double interface_target_margin = 0.3;
/// Each of its runs gains at least a digit, which pays for the check of the true residual.
inline constexpr double least_interface_reduction = 0.1;

/// The smooth vectors of a further level are fitted this closely, which leaves them a negligible extra
/// energy.
inline constexpr double coarse_mode_tolerance = 1e-4;

}  // namespace septum::detail
