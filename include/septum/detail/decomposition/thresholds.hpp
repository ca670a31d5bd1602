#pragma once

#include <algorithm>

#include <septum/detail/core/numeric.hpp>

// The constants that partitioning and the operators decide by.
namespace septum::detail {

// What a matrix is taken to be

/// An entry or a row sum below this share of its row is the rounding error of an assembly, or of a file with
/// 14 digits.
template <class Scalar>
inline constexpr double negligible = std::max(1e-13, 8 * epsilon<Scalar>);
/// A row is fixed, as by a penalty, if its other entries make up less than this share of it.
inline constexpr double max_fixed_row_coupling = 1e-4;
/// A preconditioner that declares nothing counts as Hermitian if a probe finds it so to this share, which
/// single precision inside it would leave.
inline constexpr double max_preconditioner_asymmetry = 1e-4;
/// A declared null vector and its matrix may both come from files with six digits.
inline constexpr double declared_null_vector_tolerance = 1e-5;
/// It repeats a detected one if orthogonalization leaves less than this share of its square.
inline constexpr double dependent_null_vector = 1e-10;
/// Each field costs a vector and a product with A; a larger block is unlikely to be a set of physical fields.
inline constexpr int max_fields = 16;
/// A row is dense if it is longer than any mesh makes it, and longer than this multiple of the root of the
/// order.
inline constexpr GlobalIndex min_dense_row = 200;
inline constexpr GlobalIndex dense_row_factor = 10;

// Rounded data

/// Shorter entries are taken to be exact, and longer ones are as good as a double's.
inline constexpr int min_rounded_digits = 5;
inline constexpr int max_rounded_digits = 12;
/// A null vector that nobody declared needs this many, since with fewer a true shift could hide in the last.
inline constexpr int min_digits_to_infer_null_space = 6;
/// If this many entries are all short, the others are not read.
inline constexpr GlobalIndex accuracy_sample_entries = 10'000;
/// In epsilons: what reading a decimal number and shifting its point leave.
inline constexpr double decimal_conversion_rounding = 4;
/// In epsilons of float: what an assembly in single precision leaves.
inline constexpr double single_assembly_rounding = 4;

// Equilibration

/// Scaling factors within this ratio cost a field at most two of the tolerance's digits, and are left out.
/// For a Hermitian matrix that is a ratio of 10^4 in the diagonal.
inline constexpr double well_scaled_spread = 100;
/// Up to this ratio the plain residual still follows the rows of a definite matrix, which stays as it is.
inline constexpr double max_untransformed_spread = 1e4;
/// The 1-norm of a definite matrix's row stays below this multiple of its diagonal, also at high order.
inline constexpr double max_row_per_diagonal = 100;
/// In a nonsymmetric matrix a larger multiple than this may come from rows and columns in different units.
inline constexpr double max_unbalanced_row_per_diagonal = 8;
/// Balancing ends with all 1-norms this close to one. Going on would begin to undo convection, by factors
/// that grow exponentially along the flow.
inline constexpr double balance_tolerance = 1.1;
/// A block that is 10^24 too small recovers in this many steps. Only a singular pattern takes more.
inline constexpr int max_balancing_steps = 200;
/// Another vector replaces the constant if its row sums are below this share of the constant's.
inline constexpr double smoother_vector_share = 0.7;
/// A field that is driven through couplings below this share of the diagonal can be as much smaller than its
/// driver, and would lose half the digits of the default tolerance.
inline constexpr double weak_coupling = 1e-4;
/// A weakly coupled block is checked by itself if it has this share of the rows, which bounds their number.
inline constexpr double min_block_share = 0.01;
/// Factors keep this many binary orders from overflow, which leaves room for sums.
inline constexpr int scaling_exponent_margin = 16;

// Fields

/// The most unknowns of a node that septum finds by itself; a shell has six.
inline constexpr int max_found_fields = 8;
/// About this many rows vote on a numbering, which makes a clear majority certain.
inline constexpr GlobalIndex field_sample_rows = 400;
/// A field's constant has little energy in a row whose entries cancel to this share.
inline constexpr double max_smooth_row_sum = 0.02;
/// Nodes that lack unknowns lie on faces, edges and corners, at most three steps from a whole one. The other
/// rounds let them revise their choice once their neighbours have chosen.
inline constexpr int field_assignment_rounds = 6;
/// Points that are thinner than this share of their extent lie in a plane, to the digits of a file.
inline constexpr double flat_extent = 1e-6;

// Matching, with prices in natural logarithms

/// Each bid adds at least this, by which the chosen entries may fall short of the best. It grows with each
/// round up to 1, which ends long price wars (Hogg and Scott 2015).
inline constexpr double first_bid_step = 0.02;
inline constexpr double bid_step_growth = 1e-3;
/// A row with one entry outbids all that have a choice among entries within the range of a double.
inline constexpr double sole_choice_margin = 1500;
/// The last few rows push each other along paths of up to this length.
inline constexpr int max_auction_rounds = 5000;

// Partitioning

/// Small subdomains have small dense operators, and large ones a small coarse problem. The two balance at
/// these numbers of unknowns, as measured on the systems of docs/performance.md.
inline constexpr double solid_subdomain_unknowns = 800;
inline constexpr double surface_subdomain_unknowns = 500;
/// With fewer nodes a subdomain would be all interface.
inline constexpr double min_subdomain_nodes = 64;
/// A larger part number is taken for a mistake, and would cost memory.
inline constexpr int max_parts = 1 << 24;
/// Nested dissection with a first separator of s unknowns gives a factor with about this multiple of s^2
/// entries in three dimensions, and more in two.
inline constexpr double dissection_entries = 8;
/// METIS prints complaints when its parts have fewer vertices.
inline constexpr int min_metis_part = 16;
/// A connected component that these exchanges do not cross counts as wide. They cross all that lies round one
/// corner of a rank's part.
inline constexpr int narrow_component_rounds = 2;
/// All ranks learn how wide components cross from rank to rank, unless that is more than a few bodies do.
inline constexpr GlobalIndex wide_links_per_rank = 64;
/// Each handshake pairs most of the vertices that are left.
inline constexpr int max_handshakes = 6;
/// Pairing halves the count, so stopping within about the root of 2 of the wanted count comes nearest to it.
inline constexpr double aggregation_overshoot = 1.4;
/// A round of pairing that leaves this share of the vertices has run out of pairs.
inline constexpr double stalled_aggregation = 0.95;

// Speed

/// Enough rows to pay for a task, and few enough to share one large matrix among the threads.
inline constexpr int rows_per_product_task = 2048;
/// This many terms ahead covers the latency of memory.
inline constexpr int gather_prefetch_distance = 256;

}  // namespace septum::detail
