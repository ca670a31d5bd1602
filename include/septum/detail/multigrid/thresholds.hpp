#pragma once

// The constants of smoothed aggregation.
namespace septum::detail {

// Strength

/// A coupling below this share of a row's largest is weak. At 0.1 aggregates cross jumps and thin layers,
/// which adds a third to the iterations, and at 0.5 the coarse levels cost more than they save.
inline constexpr double strong_share = 0.3;
/// The same for the norms of blocks, which vary less. A higher one makes the coarse matrices of quadratic
/// elements dense.
inline constexpr double strong_share_of_blocks = 0.1;
/// A sweep gains a digit on a node whose couplings add up to this share of its diagonal.
inline constexpr double max_dominated_share = 0.1;

// The basis

/// A mode of which less than this is left on an aggregate depends on the earlier ones.
inline constexpr double dependent_mode = 1e-7;
/// The best damping of the Jacobi step is 4 / 3 divided by the spectral radius, which is 1.5 to 2 for a
/// Laplacian with a unit diagonal.
inline constexpr double jacobi_damping = 0.75;
/// Rows with entries of both signs get this damping relative to their 1-norm, which overestimates the
/// spectral radius by about half.
inline constexpr double damping_by_norm = 2;
/// A point smoother is several times slower where two unknowns of a node are coupled by this share of their
/// diagonal entries.
inline constexpr double tight_coupling = 0.7;
/// A few such rows are left to CG, since a change of basis costs a third of the set-up.
inline constexpr double max_tied_share = 0.1;

// Edge elements without coordinates

/// The gradients of three smooth functions are dependent on surfaces, and those of four only on curves.
inline constexpr int stand_in_coordinates = 4;
/// After one step the gradient is still rough, and after many all functions vary along the longest axis
/// alone.
inline constexpr int stand_in_smoothing_steps = 2;

// The levels

/// A direct solve of this order takes less time than the synchronization of further levels.
inline constexpr int max_coarsest_size = 600;
/// Coarsening ends where it keeps this share of the unknowns.
inline constexpr double stalled_coarsening = 0.8;
/// A level at which it has ended is factorized if it has at most this order, besides one node for each rank.
inline constexpr int max_stalled_size = 20'000;
/// Meshes give coarse matrices with fewer entries than the finest. A graph without small separators fills in.
inline constexpr double max_coarse_fill = 3;
/// Rows are sorted by length within windows of this many, so that neighbours stay close in memory.
inline constexpr int sorting_window = 256;
/// Above 1, so that the Jacobi step between ranks is strictly convergent.
inline constexpr double ghost_weight = 1.5;

}  // namespace septum::detail
