#pragma once

#include <algorithm>
#include <limits>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// The connected components of a distributed matrix. Each rank joins what it can see. Values then travel
/// between neighbouring ranks until none changes, or by one reduction through a component that spans many
/// ranks.
class Components {
 public:
  template <ScalarType Scalar>
  explicit Components(const DistributedMatrix<Scalar>& a)
      : Components(a.restriction(), [&](int k) -> const Grouping& { return a.pieces(k); }) {}

  /// Collective. Of any graph, given the connected pieces of each term as pieces(k).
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
    if (halo_.comm().size() > 1) find_wide_components();
  }

  /// Collective. Replaces the value of each owned row by the smallest in its component.
  void spread_minimum(std::vector<GlobalIndex>& values) const {
    std::vector<GlobalIndex> minimum = minima_of(values);
    if (wide_count_ > 0) {
      std::vector<GlobalIndex> wide(wide_count_, none);
      for (const auto& [group, number] : wide_) wide[number] = std::min(wide[number], minimum[group]);
      halo_.comm().minimum(wide);
      for (const auto& [group, number] : wide_) minimum[group] = wide[number];
    }
    while (on_any_rank(halo_.comm(), exchange(minimum))) {
    }
    values = owned_values(minimum);
  }

 private:
  static constexpr GlobalIndex none = std::numeric_limits<GlobalIndex>::max();

  [[nodiscard]] int ghost_group(int ghost) const { return seen_here_.group_of[count(halo_.owned()) + ghost]; }

  [[nodiscard]] std::vector<GlobalIndex> minima_of(std::span<const GlobalIndex> owned) const {
    std::vector<GlobalIndex> minimum(seen_here_.groups, none);
    for (int i = 0; i < count(owned); ++i)
      minimum[seen_here_.group_of[i]] = std::min(minimum[seen_here_.group_of[i]], owned[i]);
    return minimum;
  }

  [[nodiscard]] std::vector<GlobalIndex> owned_values(const std::vector<GlobalIndex>& of_groups) const {
    std::vector<GlobalIndex> values(halo_.owned().size());
    for (int i = 0; i < count(values); ++i) values[i] = of_groups[seen_here_.group_of[i]];
    return values;
  }

  /// Collective. Lowers the value of each group to those of its neighbours, and tells whether any fell.
  bool exchange(std::vector<GlobalIndex>& minimum) const {
    if (!halo_.has_neighbours()) return false;
    const auto smaller = [](GlobalIndex a, GlobalIndex b) { return std::min(a, b); };
    const std::vector<GlobalIndex> before = minimum;
    std::vector<GlobalIndex> values = owned_values(minimum);
    auto buffers = halo_.template make_buffers<GlobalIndex>();
    halo_.update_ghosts(const_view(values), buffers);
    for (int g = 0; g < count(buffers.ghosts); ++g)
      minimum[ghost_group(g)] = smaller(minimum[ghost_group(g)], buffers.ghosts[g]);
    for (int g = 0; g < count(buffers.ghosts); ++g) buffers.ghosts[g] = minimum[ghost_group(g)];
    halo_.update_owners(buffers, view(values), smaller);
    std::ranges::transform(minimum, minima_of(values), minimum.begin(), smaller);
    return minimum != before;
  }

  /// Names each group by the lowest index nearby. Where neighbours then still differ, all ranks learn the two
  /// names, and join them.
  void find_wide_components() {
    const Comm& comm = halo_.comm();
    std::vector<GlobalIndex> name = minima_of(halo_.owned());
    for (int round = 0; round < narrow_component_rounds; ++round) exchange(name);
    const std::vector<GlobalIndex> owned = owned_values(name);
    auto buffers = halo_.template make_buffers<GlobalIndex>();
    halo_.update_ghosts(const_view(owned), buffers);
    std::set<std::pair<GlobalIndex, GlobalIndex>> differing;
    for (int g = 0; g < count(buffers.ghosts); ++g) {
      if (name[ghost_group(g)] != buffers.ghosts[g])
        differing.emplace(name[ghost_group(g)], buffers.ghosts[g]);
    }
    if (global_count(comm, std::ssize(differing)) > wide_links_per_rank * comm.size()) return;

    std::vector<GlobalIndex> pairs;
    for (const auto& [a, b] : differing) pairs.insert(pairs.end(), {a, b});
    pairs = all_gather(comm, pairs);
    const std::vector<GlobalIndex> names = distinct_indices({pairs});
    const auto place = [&](GlobalIndex n) {
      return static_cast<int>(std::ranges::lower_bound(names, n) - names.begin());
    };
    DisjointSets sets(count(names));
    for (std::size_t k = 0; k < pairs.size(); k += 2) sets.join(place(pairs[k]), place(pairs[k + 1]));
    const Grouping joined = sets.grouping();
    wide_count_ = joined.groups;
    for (int group = 0; group < count(name); ++group) {
      if (std::ranges::binary_search(names, name[group]))
        wide_.emplace_back(group, joined.group_of[place(name[group])]);
    }
  }

  const Halo& halo_;
  Grouping seen_here_;
  std::vector<std::pair<int, int>> wide_;  // groups, with the number of their wide component
  int wide_count_ = 0;
};

}  // namespace septum::detail
