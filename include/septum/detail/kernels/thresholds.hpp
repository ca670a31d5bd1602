#pragma once

#include <cstddef>

#include <septum/detail/core/huge_pages.hpp>

// The tuning constants of the compute kernels.
namespace septum::detail {

/// The unit in which most processors fetch memory, and so the alignment of packed arrays.
inline constexpr std::size_t cache_line = 64;
/// A product prefetches this far ahead, because hardware prefetchers stop at the end of each page.
inline constexpr int prefetch_bytes = 1024;
/// A sparse product does less arithmetic on each byte, so the same latency is further ahead.
inline constexpr int sparse_prefetch_bytes = 2048;
/// A RoundedMatrix prefetches further: past one panel, and past the small arrays between two matrices.
inline constexpr std::size_t rounded_prefetch_bytes = 16384;

/// An arena's slabs stop doubling at this size, which bounds the memory that a thread leaves unused.
inline constexpr std::size_t largest_usual_slab = 4 * huge_page;

/// Products with a triangular matrix take this many columns at once: enough for speed, with few zeros.
inline constexpr std::ptrdiff_t dense_step = 64;
/// Up to this order a dense factorization uses plain loops, because blocked products would not fill a tile.
inline constexpr int largest_unblocked_order = 8;
/// A larger matrix is split at a multiple of this, so that its first half fills whole tiles.
inline constexpr int split_multiple = 16;
/// The columns in a tile of the blocked product: its 12 sums and their operands fill 16 vector registers.
inline constexpr int product_tile_width = 6;
/// The columns of A that the blocked product copies at once, so that they stay in the first-level cache.
inline constexpr int product_strip_depth = 256;

/// A solve gathers and scatters each coupled row of a front, which takes as long as reading so many entries.
inline constexpr int front_row_cost = 3;
/// Each column of a front costs this many entries more than it holds, for padding and for its final sum.
inline constexpr int front_column_cost = 6;
/// Starting a front costs this many entries, which is why tiny fronts are merged.
inline constexpr int front_start_cost = 80;

/// A tile is dropped up to this sum of squares, in quanta, since rounding it would err by 64 / 12 anyway.
inline constexpr float negligible_tile_squares = 12;
/// Below this |z|^2, (e^z - 1) / z comes from its series, because the subtraction would cancel three digits.
inline constexpr double exp_series_squared_radius = 1e-6;

}  // namespace septum::detail
