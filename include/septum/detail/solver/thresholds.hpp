#pragma once

#include <septum/detail/core/numeric.hpp>

// The constants that the choice of a method decides by.
namespace septum::detail {

/// A trial of a method must gain this much, which is the default tolerance.
inline constexpr double trial_reduction = 1e-8;

// Adaptive constraints

/// CG finds an eigenvalue of BDDC that lies well above the others in this many steps.
inline constexpr int spectrum_probe_steps = 6;
/// Smooth coefficients give 2 to 4. From here on, adaptive constraints halve the iterations, which repays
/// their set-up even where the matrix is refreshed every few hundred solves.
inline constexpr double max_plain_eigenvalue = 10;
/// A split matrix has a longer set-up anyway, and gets them once they save a quarter.
inline constexpr double max_split_eigenvalue = 4;
/// A lower threshold saves iterations, but each costs more.
inline constexpr double automatic_threshold = 2.5;
/// For a solve that is slow even so.
inline constexpr double last_threshold = 1.5;

// The diagonal

/// A solve by BDDC takes as long as about this many iterations with the diagonal.
inline constexpr int max_diagonal_iterations = 60;
/// For a block of a larger system, each further iteration is one of that system.
inline constexpr int max_inner_diagonal_iterations = 20;
/// Most matrices are out after this many, in which they fall behind that rate.
inline constexpr int first_diagonal_iterations = 10;
/// Where the graph has no small separators, every other method costs so much that this gain is enough.
inline constexpr double diagonal_reduction_without_separators = 0.03;

// Multigrid, with costs in its own iterations. They are means over the positive definite systems of the
// suite.

/// Below this, no set-up is long enough to matter.
inline constexpr int min_multigrid_unknowns = 10'000;
/// Where the user names no number, the method is chosen for this many solves. A solve then takes at most 1.5
/// times the time of the fastest method, and BDDC's set-up is paid only where it buys that much.
inline constexpr int assumed_solves = 50;
inline constexpr double multigrid_set_up = 45;
/// With the partitioning and the splitting.
inline constexpr double bddc_set_up = 370;
/// A solve by BDDC costs this, divided by the square root of the entries in a row.
inline constexpr double bddc_solve_on_unit_rows = 66;
/// It is not tried where it would have to beat this.
inline constexpr int typical_multigrid_iterations = 20;
/// Where it may take this many, few solves are expected, and a trial would cost as much as a wrong choice.
inline constexpr int safe_multigrid_iterations = 60;
/// A method for a block of a larger system is applied about this many times as often as in a solve of its
/// own.
inline constexpr GlobalIndex inner_solves_per_solve = 3;

// Lagged preconditioners, with costs in the method's own iterations

/// Sparse factors take about this long, both in Schwarz and in a direct solve.
inline constexpr double usual_set_up = 80;
inline constexpr double bddc_refresh_on_interface = 260;
/// It needs the interior solves and the product with the matrix: 1.3 in elasticity, 2.6 in scalar problems.
inline constexpr double lagged_bddc_iteration = 2;

// Direct solves

/// With more entries of the factor for each unknown, BDDC is the faster.
inline constexpr double max_fast_fill = 100;
/// A last resort may take this many entries, which is about 5 GB while it is made, and a minute or two.
inline constexpr double max_affordable_entries = 3e8;
/// While it is repacked, a factor is held twice.
inline constexpr double factor_copies = 2;

// Convection

/// A row of a stabilized scheme, or of quadratic elements, stays below this multiple of its diagonal entry.
inline constexpr double max_row_per_flow_diagonal = 20;
/// This share of the rows may break that rule, as those on an inflow boundary do.
inline constexpr double max_weak_flow_rows = 0.05;

// The last resort

/// With a larger share of its diagonal missing, a nonsymmetric matrix is matched at once.
inline constexpr double max_missing_diagonal = 0.1;
/// A matching that moves fewer rows has found the diagonal good enough.
inline constexpr double min_matched_share = 0.01;
/// Twice the usual overlap, round parts that are large enough for it to add less than they hold.
inline constexpr int wide_overlap = 4;
inline constexpr GlobalIndex wide_part_unknowns = 20'000;

// After so many iterations, a method is far slower than it was expected to be.

inline constexpr int bddc_patience = 50;
inline constexpr int multigrid_patience = 100;
inline constexpr int saddle_patience = 200;
/// One cycle of GMRES, so that all stages of the last resort fit into the default limit.
inline constexpr int general_patience = 100;
inline constexpr int schwarz_patience = 300;
inline constexpr int lagged_patience = 300;
inline constexpr int diagonal_patience = 400;

}  // namespace septum::detail
