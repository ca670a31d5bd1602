#pragma once

#include <septum/detail/core/numeric.hpp>

// The constants that the choice of a method decides by.
namespace septum::detail {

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
/// They must gain this much, which is the default tolerance.
inline constexpr double diagonal_reduction = 1e-8;
/// Most matrices are out after this many, in which they fall behind that rate.
inline constexpr int first_diagonal_iterations = 10;
/// Where the graph has no small separators, every other method costs so much that this gain is enough.
inline constexpr double diagonal_reduction_without_separators = 0.03;

// Direct solves

/// With more entries of the factor for each unknown, BDDC is the faster.
inline constexpr double max_fast_fill = 100;
/// A last resort may take this many entries, which is about 5 GB while it is made, and a minute or two.
inline constexpr double max_affordable_entries = 3e8;
/// While it is repacked, a factor is held twice.
inline constexpr double factor_copies = 2;

// After so many iterations, a method is far slower than it was expected to be.

inline constexpr int bddc_patience = 50;
inline constexpr int schwarz_patience = 300;
inline constexpr int diagonal_patience = 400;

}  // namespace septum::detail
