#pragma once

#include <septum/detail/core/numeric.hpp>

// The constants that the nonlinear solvers decide by.
namespace septum::detail {

// Line searches

/// A step must gain this share of what its slope promises, the usual value in Armijo's rule.
inline constexpr double armijo_decrease = 1e-4;
/// A backtracking step is cut by a factor between these two, so that it neither stalls nor collapses; and by
/// the third after NaN, where no parabola can be fitted.
inline constexpr double min_backtrack = 0.1;
inline constexpr double max_backtrack = 0.5;
inline constexpr double blind_backtrack = 0.25;
/// A step that must be cut to this share is no direction of descent.
inline constexpr double shortest_step = 1e-10;
/// Wolfe's curvature constant for Newton and BFGS, whose unit step should usually pass.
inline constexpr double loose_flatness = 0.9;
/// The same for nonlinear CG, whose directions stay conjugate only if the searches are nearly exact.
inline constexpr double tight_flatness = 0.01;
/// Enough trials to cover the range of a double by the factors below.
inline constexpr int max_search_trials = 40;
/// A secant step grows by at most this factor, and lands at least its inverse into a bracket, since the slope
/// may be far from linear.
inline constexpr double max_secant_ratio = 1e4;
/// Without a usable secant, the step grows or shrinks by these factors.
inline constexpr double blind_growth = 4;
inline constexpr double blind_shrinkage = 10;
/// Every so many trials bisect the bracket, in case the secant steps creep along one end.
inline constexpr int bisection_interval = 4;
/// A search that fails starts again from this share of its first step, which may have leapt over the minimum
/// and the hill behind it.
inline constexpr double cautious_first_step = 1e-6;

// Linear solves

/// The largest forcing term, and the size above which its fall is limited, as Eisenstat and Walker advise.
inline constexpr double max_forcing = 0.9;
inline constexpr double forcing_safeguard = 0.1;
/// A Newton step need not solve beyond this share of the nonlinear target.
inline constexpr double final_forcing_margin = 0.5;
/// BFGS's inner CG may stop at this share of the nonlinear target, once it has halved its residual.
inline constexpr double inner_target_margin = 0.1;
/// A solve tells the cost of a preconditioner only if it gains a digit.
inline constexpr double min_reviewed_reduction = 0.1;
/// A kept preconditioner is rebuilt once a digit costs this multiple of what it did at first. A set-up costs
/// many solves, so a smaller rise is borne.
inline constexpr double stale_cost_factor = 3;

// Nonlinear GMRES

/// A residual below this share of the best so far counts as progress, and not as rounding.
inline constexpr double clear_progress = 0.99;
/// A combination is tried if it promises to lower |F|^2 by this share, and is cut to this share at most.
inline constexpr double min_promised_gain = 1e-6;
/// A probe should change F by a share between these: far above rounding, and not far outside the region of
/// the next step. Its length is corrected by at most the inverse of the first.
inline constexpr double min_probe_change = 1e-3;
inline constexpr double max_probe_change = 10;
/// After this many probes a smaller change is accepted, since F may be flat there.
inline constexpr int probes_for_flat_residual = 10;

}  // namespace septum::detail
