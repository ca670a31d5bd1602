#pragma once

#include <septum/detail/core/numeric.hpp>

// The constants that the coarse problems decide by.
namespace septum::detail {

/// The search for undeclared null vectors starts with a block that holds six rigid-body modes. It grows
/// fourfold, up to a size beyond which the dense work would dominate the set-up.
inline constexpr int first_null_block = 8;
inline constexpr int max_null_block = 512;
/// A null vector is magnified about as much as any, and a regular one by far less. This is the square of the
/// share that parts them.
inline constexpr double null_vector_share = 0.25;
/// A coarse vector is gathered from this many ranks at a time: 512 ranks then take three rounds of seven
/// messages.
inline constexpr int funnel_width = 8;
/// The Jacobi weight of smoothed aggregation, for a spectrum that ends at 1.
inline constexpr double prolongation_damping = 4.0 / 3;
/// The rows of Z^H are long, so a few pay for a task.
inline constexpr int coarse_rows_per_task = 64;

// Further levels

/// A coarse solve that reads less stays in the cache, and never needs a further level.
inline constexpr double cached_factor_bytes = 16e6;
/// A further level costs half as many iterations again, so the coarse solve must take this multiple of all
/// other work.
inline constexpr double coarse_solve_ratio = 2;
/// With fewer subdomains, or fewer primal unknowns summed over them, that cannot happen and is not measured.
inline constexpr int min_coarsened_subdomains = 64;
inline constexpr int min_coarsened_primal = 4000;
/// Dense operators are fastest near this many interface unknowns.
inline constexpr double next_level_interface = 800;
/// A subdomain of the next level is a cube of two to four subdomains a side.
inline constexpr double min_coarsening = 8;
inline constexpr double max_coarsening = 64;
/// A level that was asked for keeps this many subdomains, so that it has a coarse problem.
inline constexpr double min_last_level_subdomains = 4;
/// A separator is estimated on about this many clusters of subdomains, which one rank bisects.
inline constexpr int bisected_clusters = 256;

}  // namespace septum::detail
