#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <vector>

#include <septum/detail/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// The connected components of a distributed matrix. Each rank joins what it can see; values then travel
/// between neighbouring ranks until none changes.
class Components {
 public:
  template <ScalarType Scalar>
  explicit Components(const DistributedMatrix<Scalar>& a)
      : Components(a.restriction(), [&](int k) -> const Grouping& { return a.pieces(k); }) {}

  /// Of any graph, given the connected pieces of each term as pieces(k).
  Components(const Restriction& restriction, const auto& pieces) : halo_(restriction.halo()) {
    DisjointSets sets(count(halo_.owned()) + count(halo_.ghosts()));
    for (int k = 0; k < restriction.subdomains(); ++k) {
      const auto positions = restriction.positions(k);
      std::vector<int> first_position(pieces(k).groups, -1);
      for (int i = 0; i < count(positions); ++i) {
        int& first = first_position[pieces(k).group_of[i]];
        if (first < 0) first = positions[i];
        sets.join(first, positions[i]);
      }
    }
    seen_here_ = sets.grouping();
  }

  /// Collective. Replaces the value of each owned row by the smallest in its component.
  void spread_minimum(std::vector<GlobalIndex>& values) const {
    const auto smaller = [](GlobalIndex a, GlobalIndex b) { return std::min(a, b); };
    const std::span<const int> owned_groups = std::span(seen_here_.group_of).first(values.size());
    const std::span<const int> ghost_groups = std::span(seen_here_.group_of).subspan(values.size());
    std::vector<GlobalIndex> minimum(seen_here_.groups, std::numeric_limits<GlobalIndex>::max());
    auto buffers = halo_.template make_buffers<GlobalIndex>();
    // Levels `entries` within their groups, and tells whether any group's minimum fell.
    const auto level = [&](std::span<const int> groups, std::vector<GlobalIndex>& entries) {
      bool fell = false;
      for (int i = 0; i < count(entries); ++i) {
        fell = fell || entries[i] < minimum[groups[i]];
        minimum[groups[i]] = smaller(minimum[groups[i]], entries[i]);
      }
      for (int i = 0; i < count(entries); ++i) entries[i] = minimum[groups[i]];
      return fell;
    };
    bool moving = true;
    while (moving) {
      moving = level(owned_groups, values);
      halo_.update_ghosts(const_view(values), buffers);
      moving = level(ghost_groups, buffers.ghosts) || moving;
      halo_.update_owners(buffers, view(values), smaller);
      moving = on_any_rank(halo_.comm(), moving);
    }
  }

 private:
  const Halo& halo_;
  Grouping seen_here_;
};

}  // namespace septum::detail
