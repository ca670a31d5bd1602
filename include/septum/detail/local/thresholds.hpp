#pragma once

#include <array>

#include <septum/detail/core/numeric.hpp>

// The constants that the solvers of one subdomain decide by. A power is an argument of epsilon_to.
namespace septum::detail {

// Regularity and precision. The amplification is the norm of A^-1, with A scaled to a unit diagonal.

/// A matrix that amplifies by more leaves less than a quarter of the digits, and counts as singular.
inline constexpr double regular_amplification_power = -0.75;
/// The multiples of its diagonal that are added to such a matrix. The first is just enough; the second also
/// covers a matrix that is slightly indefinite.
inline constexpr std::array regularizing_shift_powers = {0.6, 0.3};
/// A shift that only has to outweigh rounding, where a null space may be undeclared.
inline constexpr double undeclared_null_space_shift_power = 0.7;
/// Rounding a factor to single precision disturbs the spectrum by about epsilon sqrt(amplification), here
/// 0.4%.
inline constexpr double max_single_factor_amplification = 1e9;
/// Rounding a matrix or an inverse disturbs it by epsilon times the amplification, here 1%.
inline constexpr double max_single_matrix_amplification = 1e5;
/// Entries whose sizes differ by more than this could leave the range of float in a product.
inline constexpr double max_single_range = 1e20;

// Incomplete factors

/// The shares of the dropped fill that a smoother tries to move to the diagonal. More is better until it
/// overshoots.
inline constexpr std::array fill_relaxations = {0.6, 0.3};
/// If the plain factors fail, the diagonal is raised by this share, and then by twice as much each time.
inline constexpr double first_diagonal_shift = 0.01;
/// By then the diagonal outweighs any row of a sparse matrix.
inline constexpr int max_shift_doublings = 23;
/// A smoother converges up to an eigenvalue of 2 in M^-1 A. The rest is a margin for the estimate.
inline constexpr double max_smoother_eigenvalue = 1.6;
/// Steps of Lanczos or the power method that give a largest eigenvalue to about a tenth.
inline constexpr int eigenvalue_estimate_steps = 10;
/// The power method approaches from below, so its estimate is raised by that tenth.
inline constexpr double power_method_margin = 1.1;
/// An estimate above this is more than rounding error above 1.
inline constexpr double overshooting_eigenvalue = 1.001;
/// A multigrid cycle is recognized by an estimate between this and 1 after a few steps.
inline constexpr double cycle_eigenvalue = 0.9;
inline constexpr int cycle_recognition_steps = 3;
/// Incomplete LU drops what is below this share of its row, and keeps at most this multiple of its entries.
/// Both are the usual choices for a preconditioner.
inline constexpr double ilu_drop_tolerance = 1e-3;
inline constexpr int ilu_fill_factor = 5;
/// A mode of the null-space correction is dropped if orthogonalization leaves less of it, since its energy is
/// then mostly rounding error.
inline constexpr double dependent_mode_power = 0.3;

// Incomplete factors in flow order, as measured on streamline-upwind matrices

/// Entries below this share of the diagonal are dropped, which leaves about as many as the matrix has.
inline constexpr double flow_drop_tolerance = 0.01;
/// The share of upwinding that is tried first. Without any, a cell Peclet number of 100 makes the fill
/// explode.
inline constexpr double first_flow_upwinding = 0.04;
inline constexpr double upwinding_growth = 2.2;
/// Factors with this multiple of the matrix's entries are unstable, and so are those that amplify by more
/// than the inverse of a part's Laplacian does.
inline constexpr double max_flow_amplification = 1e5;
inline constexpr std::size_t max_flow_fill = 4;
/// A pivot below this share of its diagonal entry is replaced by that entry.
inline constexpr double min_flow_pivot = 0.05;
/// On an inflow boundary that entry may itself be small or negative, and this share of the row's 1-norm
/// stands in.
inline constexpr double max_row_per_flow_pivot = 5;

// BoomerAMG, as measured on anisotropic bidomain matrices in three dimensions

/// Couplings above this share of the largest in their row guide the coarsening.
inline constexpr double amg_strong_threshold = 0.4;
/// More entries in a row of the interpolation fill the coarse matrices, and save few iterations.
inline constexpr int amg_interpolation_entries = 6;

// CHOLMOD

/// Supernodes up to these sizes are merged if that adds at most these shares of zeros. CHOLMOD's defaults are
/// looser, but here every solve reads the zeros.
inline constexpr std::array supernode_sizes = {4, 8, 32};
inline constexpr std::array supernode_zeros = {0.2, 0.05, 0.01};

// UMFPACK

/// While they are repacked, LU factors are held three times, which for this many entries is about 2 GB.
inline constexpr double max_repacked_lu_entries = 5e7;

// Eigenvectors for spectral coarse spaces

/// The block of the subspace iteration starts at a size that suits most subdomains, and doubles up to the
/// largest.
inline constexpr int first_mode_block = 16;
inline constexpr int max_mode_block = 256;
/// This many vectors of the block must lie above the threshold, or some below it may be missing.
inline constexpr int spare_modes = 4;
/// A coarse space needs only the few digits that these steps give.
inline constexpr int subspace_iterations = 6;
/// The shift lies this far below the threshold, so that the wanted modes converge fast.
inline constexpr double threshold_per_spectral_shift = 30;

/// Below this order of a matrix, its fronts are too small for dense products to beat a simplicial
/// factorization.
inline constexpr int smallest_for_fronts = 2000;
/// A front is factorized in panels of this many columns: enough for a fast product, and few enough that their
/// triangular solves cost little.
inline constexpr int frontal_panel_width = 64;

}  // namespace septum::detail
