#pragma once

#include <array>
#include <cmath>
#include <vector>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/fem/generators.hpp>

#include "support/library.hpp"

namespace bench {

/// A place in a lattice, or its extents. The first axis runs fastest.
using Triple = std::array<septum::GlobalIndex, 3>;

inline Triple place_in(const Triple& extents, septum::GlobalIndex number) {
  return {number % extents[0], number / extents[0] % extents[1], number / extents[0] / extents[1]};
}

/// The subdomains at `places` in a bidomain slab of cubes with side^3 elements. No rank builds the whole
/// mesh: each cube is the same block of tissue, of which the solver knows nothing.
inline auto cubes_at(const std::vector<Triple>& places, const Triple& cubes, int side) {
  constexpr double h = 0.01;
  const septum::Mesh cube =
      septum::slab({.size = septum::Point::Constant(h * side), .cells = {side, side, side}});
  const auto pattern = septum::decompose_elements(cube.connectivity(), septum::BidomainElements(cube, 0.05),
                                                  {.block_size = 2, .subdomains = 1, .threads = 1})[0];
  std::vector parts(places.size(), pattern);
  for (std::size_t k = 0; k < places.size(); ++k) {
    for (septum::GlobalIndex& index : parts[k].indices) {
      septum::GlobalIndex node = 0;
      for (const int d : {2, 1, 0})
        node = node * (cubes[d] * side + 1) + places[k][d] * side +
               std::llround(cube.points()[index / 2][d] / h);
      index = 2 * node + index % 2;
    }
  }
  return parts;
}

/// Collective. Random, of mean zero, and the same on any number of ranks.
template <class Comm>
Eigen::VectorXd consistent_rhs(const septum::SubassembledOperator<double, Comm>& A) {
  Eigen::VectorXd b(A.owned_size());
  for (int i = 0; i < b.size(); ++i) b[i] = septum::detail::noise(A.owned_indices()[i]);
  return b.array() -
         septum::detail::global_sum(A.communicator(), b.sum()) / static_cast<double>(A.global_size());
}

}  // namespace bench
