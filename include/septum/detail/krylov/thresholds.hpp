#pragma once

#include <septum/detail/core/numeric.hpp>

// The constants that the Krylov methods and the solves around them decide by.
namespace septum::detail {

// Stopping and iterative refinement

/// A residual that has grown by this factor has lost half the digits of a double, and will not come back.
inline constexpr double divergence_factor = 1e8;
/// Refinement has stagnated unless a correction leaves at most this share of the residual.
inline constexpr double min_refinement_gain = 0.5;
/// The first correction aims below this share of the residual, so that it takes at least one step.
inline constexpr double first_correction_target = 0.99;
/// Later ones aim well below min_refinement_gain, so that a slight drift does not pass for stagnation.
inline constexpr double later_correction_target = 0.25;
/// If the free rows hold less than this share of |b|, the tolerance would lose two digits on them.
inline constexpr double min_free_share = 0.01;
/// In epsilons: what rounding leaves of b_i - a_ii (b_i / a_ii).
inline constexpr double fixed_row_rounding = 16;
/// In epsilons of |A| |x| + |b|: what rounding leaves in a residual, below which no correction aims.
inline constexpr double residual_rounding = 8;
/// For a badly scaled system, each correction gains up to half the digits. This many span all that lie
/// between rows of 10^-24 and of 10^24, with a few to spare for those that fail.
inline constexpr int max_balancing_corrections = 12;
/// Each may take as many iterations as the solve so far, and at least a cycle of GMRES.
inline constexpr int min_correction_iterations = 100;
/// A field may be hidden in the equilibrated residual if more than this share of the rows have a backward
/// error above the tolerance. Fewer rows have one wherever the solution vanishes.
inline constexpr double max_lagging_share = 0.01;
/// They get at most this many corrections once the residuals meet the tolerance, since in the far field of a
/// decaying solution they never end.
inline constexpr int max_polishing_corrections = 4;
/// An interrupted solve that is below this relative residual ends sooner than a new set-up would.
inline constexpr double nearly_solved = 1e-6;
/// Reuse keeps at most this many vectors of each kind. More is taken for a mistake.
inline constexpr int max_reused_vectors = 1000;

// Conjugate gradients

/// |r|^2 comes from a formula that cancels. It is measured anew if less than this share of the terms is left.
template <class Scalar>
inline constexpr double max_square_cancellation = 1e4 * epsilon<Scalar>;
/// Likewise the energy of a direction, which steers the iteration and so must keep more digits. It is also
/// how far the residual of a singular system may fall before it is brought back into the range.
inline constexpr double max_norm_cancellation = 1e-3;
/// That is also done after this many steps.
inline constexpr int max_unmeasured_steps = 8;
/// Deflation learns from this many solves, after which its vectors hardly improve.
inline constexpr int recycling_solves = 4;
/// It records this many directions of a solve beyond twice the wanted vectors, which covers a typical solve.
inline constexpr int spare_directions = 40;
/// Combinations of unit directions with less energy are dropped: CG loses independence as Ritz values
/// converge.
inline constexpr double min_direction_energy = 1e-3;

// GMRES and BiCGStab

/// Gram-Schmidt is repeated if less than this share of a vector is left, since a digit of orthogonality is
/// then lost.
inline constexpr double reorthogonalization_share = 0.1;
/// A product's error, times the residual so far, ends up in the true residual. It may take this share of the
/// target, since the errors of the steps shrink with the residual and add up as squares.
inline constexpr double relaxed_product_share = 0.2;
/// In epsilons: an inner product of unit vectors that is smaller than this counts as zero.
inline constexpr double breakdown_rounding = 4;

// Residual replacement

/// The drift is an estimate. The true residual is taken to differ by up to this multiple of it.
inline constexpr double drift_safety_factor = 1.5;
/// A drift below this share of the target needs no replacement.
inline constexpr double harmless_drift = 0.3;
/// The residual is replaced early if the drift after that is predicted to stay below this share of a harmless
/// one.
inline constexpr double last_replacement_margin = 0.5;
/// The residual can jump by this share without slowing the recurrence.
inline constexpr double tolerable_jump = 5e-3;
/// After a jump by this share, the old search direction is useless and CG restarts.
inline constexpr double restarting_jump = 0.3;
/// The drift is measured at steps 1, 2 and 4, where it grows most, and then at this interval.
inline constexpr int drift_interval = 8;
/// An iteration has stalled if the residual does not fall tenfold in this many steps.
inline constexpr int max_steps_per_digit = 50;

// Precision fallback

/// Mixed precision pays if one step drifts by less than this, which leaves three digits between replacements.
inline constexpr double max_first_step_drift = 3e-4;
/// In a long and slender body the smoothest modes have so little energy that rounding distorts it. Each
/// replacement then gains no more digits than that energy has.
inline constexpr double max_first_step_energy_error = 2e-3;
/// A replacement costs several steps. After this many, exact products are the cheaper, where they exist.
inline constexpr int max_replacements_before_exact = 4;
/// Where they do not, the alternative is a new set-up, which justifies more patience.
inline constexpr int max_replacements = 16;
/// A solve that fails below this relative residual has met the limit of double precision, not of single.
inline constexpr double full_precision_floor = 1e-10;

}  // namespace septum::detail
