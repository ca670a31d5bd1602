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
/// The Jacobi weight of smoothed aggregation, for a spectrum that ends at 1.
inline constexpr double prolongation_damping = 4.0 / 3;
/// The rows of Z^H are long, so a few pay for a task.
inline constexpr int coarse_rows_per_task = 64;

}  // namespace septum::detail
