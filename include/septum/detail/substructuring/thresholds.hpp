#pragma once

#include <cstddef>

#include <septum/detail/core/numeric.hpp>

// The constants that the elimination of interiors decides by.
namespace septum::detail {

/// A shift by this share of the diagonal, about 100 epsilons of float, outweighs the rounding errors of a
/// Schur complement in single precision.
inline constexpr double single_precision_shift = 1e-5;
/// In the full precision, this power of epsilon does the same.
inline constexpr double schur_rounding_power = 0.7;
/// A row's stiffness is at least this multiple of the subdomain's share of its node, since the diagonal of a
/// split matrix can vanish.
inline constexpr double least_stiffness = 0.1;
/// If the interface of a Neumann problem is shifted, its interior gets this share of the shift, which is
/// enough for a floating piece with undeclared null vectors.
inline constexpr double interior_shift_share = 1e-3;
/// Two fields are mixed only if both new vectors keep this share of the node's energy. With less, the basis
/// would be rounding error.
inline constexpr double min_mixing_energy = 1e-10;
/// A dense product has no indices and no short loops, and is the faster with up to this multiple of the
/// bytes.
inline constexpr double dense_product_advantage = 1.2;
/// In epsilons of the row: by how much a product from one triangle may differ, if residuals are to be judged
/// by it.
inline constexpr double symmetric_product_rounding = 4;
/// Prefetching starts this many bytes ahead, which is past the indices that come first.
inline constexpr std::size_t sparse_product_lead = 32 << 10;
/// The forward sweep runs ahead of an even pace by up to half the factor of a typical subdomain.
inline constexpr std::size_t interior_solve_lead = 160 << 10;

}  // namespace septum::detail
