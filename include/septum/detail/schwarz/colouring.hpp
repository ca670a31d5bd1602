#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/restriction.hpp>

namespace septum::detail {

/// Collective. The pairs (higher, lower) of subdomains of which one writes an unknown that the other reads or
/// writes. Subdomain k of `uses` has the number first + k, and writes the first written[k] of its unknowns.
inline std::vector<Record> find_conflicts(const Restriction& uses, std::span<const int> written,
                                          GlobalIndex first) {
  std::vector<Record> records;  // (unknown, 2 * subdomain + writes)
  for (int k = 0; k < uses.subdomains(); ++k) {
    const auto positions = uses.positions(k);
    for (int i = 0; i < count(positions); ++i)
      records.push_back({uses.index_at(positions[i]), 2 * (first + k) + (i < written[k] ? 1 : 0)});
  }
  std::vector<Record> pairs;
  for (const KeyGroup& group : group_by_values(rendezvous(uses.comm(), std::move(records)))) {
    for (const GlobalIndex writer : group.values) {
      if (writer % 2 == 0) continue;
      for (const GlobalIndex other : group.values) {
        if (other / 2 != writer / 2)
          pairs.push_back({std::max(writer, other) / 2, std::min(writer, other) / 2});
      }
    }
  }
  std::sort(pairs.begin(), pairs.end());
  pairs.erase(std::unique(pairs.begin(), pairs.end(), [](Record a, Record b) { return !(a < b); }),
              pairs.end());
  return pairs;
}

/// Collective. A colour for each subdomain of this rank, such that no two of one colour are in conflict.
/// Each takes the first colour that no lower one has, so the colours do not depend on the number of ranks. A
/// rank waits only for its lower neighbours.
inline std::vector<int> colour_subdomains(const Comm& comm, const std::vector<Record>& conflicts,
                                          std::span<const GlobalIndex> first_numbers) {
  std::vector<Record> own =
      route(comm, conflicts, [&](const Record& conflict) { return range_of(first_numbers, conflict.key); });
  std::sort(own.begin(), own.end());

  const GlobalIndex first = first_numbers[comm.rank()];
  std::vector<int> colours(first_numbers[comm.rank() + 1] - first, 0);
  std::vector<GlobalIndex> needed(colours.size());
  std::iota(needed.begin(), needed.end(), first);
  for (const Record& conflict : own) needed.push_back(conflict.value);
  needed = distinct_indices({needed});
  const Halo halo(comm, needed, by_ranges(first_numbers)(needed));
  auto foreign = halo.make_buffers<int>();
  const auto colour_of = [&](GlobalIndex number) {
    return number >= first ? colours[number - first]
                           : foreign.ghosts[std::ranges::lower_bound(needed, number) - needed.begin()];
  };
  halo.relay(const_view(colours), foreign, [&] {
    for_each_key(own, [&](std::span<const Record> lower) {
      std::vector<bool> taken(lower.size() + 1, false);
      for (const Record& conflict : lower) {
        if (const int colour = colour_of(conflict.value); colour < count(taken)) taken[colour] = true;
      }
      colours[lower.front().key - first] =
          static_cast<int>(std::find(taken.begin(), taken.end(), false) - taken.begin());
    });
  });
  return colours;
}

}  // namespace septum::detail
