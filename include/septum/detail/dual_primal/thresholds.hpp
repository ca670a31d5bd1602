#pragma once

#include <array>

#include <septum/detail/core/numeric.hpp>

// The constants that BDDC and FETI-DP decide by. A power is an argument of epsilon_to.
namespace septum::detail {

// Neumann problems

/// The multiples of its diagonal that are tried on the interface of a subdomain. Where the constraints miss a
/// null vector, such as a rotation, the shift stands in for a constraint and so must not be tiny.
inline constexpr std::array neumann_shifts = {0.0, 1e-3, 1e-1};
/// If the difference of two fields has the share s of the diagonal's energy, it dies out within 1 / sqrt(6 s)
/// nodes, and needs no coarse space. This share gives 2.4 nodes.
inline constexpr double local_difference_energy = 0.03;
/// That energy is estimated from a sample of the rows, in subdomains that are large enough. The stride is
/// odd, so that it meets both fields.
inline constexpr int min_sampled_rows = 256;
inline constexpr int row_sample_stride = 3;
/// A split matrix needs each S in full for its repair, which is worth a few large ones.
inline constexpr int repaired_dense_limit_factor = 4;

// Mixed precision

/// A smaller system lies in the cache anyway.
inline constexpr GlobalIndex min_mixed_unknowns = 20'000;
/// Subdomains with a smaller interface would not fill their tiles.
inline constexpr GlobalIndex min_mixed_interface = 64;
/// Single precision halves the bytes and the time of the dense work, which allows a larger interface.
inline constexpr GlobalIndex mixed_dense_limit_factor = 2;
/// Above this many dense entries the operators leave the cache, and fewer bits pay for a slightly wider
/// spectrum.
inline constexpr GlobalIndex entries_beyond_cache = 16'000'000;
/// By how much rounding may then disturb the spectrum, which costs less than an iteration.
inline constexpr double coarse_rounding_error = 0.03;
/// Otherwise it keeps the eigenvalues to three digits, so that they compare with other codes'.
inline constexpr double fine_rounding_error = 0.002;
/// A smaller interface has few bytes to save, and gets less of that error, by the square of its size and down
/// to the least share.
inline constexpr double full_rounding_interface = 400;
inline constexpr double least_rounding_share = 0.1;
/// The errors of an inverse factor are epsilon times its largest energy, in units of the diagonal; and where
/// it is applied, the epsilon of float times the root of that. This keeps both near 1e-3.
template <class T>
inline constexpr T max_inverse_energy = std::same_as<T, float> ? 1e4F : 1e9F;
/// The shifts that make the coarse term of a floating subdomain definite. The first outweighs the rounding of
/// T, and the second that of a poorly conditioned subdomain.
template <class T>
inline constexpr std::array floating_coarse_shifts =
    std::same_as<T, float> ? std::array{1e-5, 1e-3} : std::array{1e-9, 1e-6};

// Adaptive constraints. Each shift is the least that has proved to outweigh the rounding of its matrix.

/// Of a Schur complement, which is singular if the subdomain floats.
inline constexpr double schur_shift_power = 0.6;
/// Of the energy of averaging, which has been shifted before.
inline constexpr double energy_shift_power = 0.7;
/// Of the Gram matrix of the constraints, where a larger one would release them.
inline constexpr double gram_shift_power = 0.95;
/// Of any of them, if that first shift fails.
inline constexpr std::array fallback_shift_powers = {0.45, 0.3};
/// A rotation about a subdomain's only face costs nothing to average, but must be constrained. It is given
/// this multiple of the energy that the threshold would just notice.
inline constexpr double free_rotation_energy = 10;

// Further levels

/// Each level multiplies the condition number. This threshold keeps the factor near 2, where ragged groups
/// would give 4 to 14.
inline constexpr double coarse_adaptive_threshold = 2;

// FETI-DP

/// F is singular, and at about this share of its start the residual leaves F's range.
inline constexpr double dual_noise_power = 0.75;
/// A coarse problem on several levels is part of F, and so is iterated on until its errors are below that
/// noise.
inline constexpr double coarse_iteration_power = 0.85;
/// A run that fails after it has gained two digits is resumed from its best iterate.
inline constexpr double useful_dual_reduction = 0.01;

}  // namespace septum::detail
