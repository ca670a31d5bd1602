#pragma once

#include <algorithm>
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
/// Rank 0 colours greedily: the graph is no larger than a coarse matrix.
inline std::vector<int> colour_subdomains(const Comm& comm, std::vector<Record> conflicts,
                                          std::span<const GlobalIndex> first_numbers) {
  conflicts = gather(comm, std::move(conflicts));
  std::sort(conflicts.begin(), conflicts.end());
  std::vector<int> colours(comm.rank() == 0 ? first_numbers.back() : 0, 0);
  for_each_key(conflicts, [&](std::span<const Record> lower) {
    std::vector<bool> taken(lower.size() + 1, false);
    for (const Record& conflict : lower) {
      if (colours[conflict.value] < count(taken)) taken[colours[conflict.value]] = true;
    }
    colours[lower.front().key] =
        static_cast<int>(std::find(taken.begin(), taken.end(), false) - taken.begin());
  });
  std::vector<std::vector<int>> messages(comm.size());
  for (int number = 0; number < count(colours); ++number)
    messages[range_of(first_numbers, number)].push_back(colours[number]);
  return concatenate(all_to_all(comm, std::move(messages)));
}

}  // namespace septum::detail
