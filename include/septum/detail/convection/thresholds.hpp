#pragma once

#include <septum/core/types.hpp>

// The constants of the multigrid for convection.
namespace septum::detail {

/// A part has at least this many unknowns, so that its overlap costs a quarter at most, and few streamlines
/// are cut.
inline constexpr GlobalIndex flow_part_unknowns = 25'000;
/// The smaller levels are cut finer, as long as that leaves this many parts for the threads.
inline constexpr GlobalIndex min_flow_parts = 4;
/// A level up to this order is factorized.
inline constexpr GlobalIndex max_coarsest_flow_size = 2000;
/// One layer is as fast at moderate Peclet numbers, and the second pays at high ones.
inline constexpr int flow_overlap = 2;

}  // namespace septum::detail
