#pragma once

#include <algorithm>
#include <unordered_map>
#include <vector>

#include <septum/detail/comm/collectives.hpp>

namespace septum::detail {

/// The global index of each local row, for each subdomain of this rank.
using IndexMaps = std::vector<std::vector<GlobalIndex>>;

/// The indices that occur in any of the maps, ascending.
inline std::vector<GlobalIndex> distinct_indices(const IndexMaps& maps) {
  std::vector<GlobalIndex> all = concatenate(maps);
  const auto [least, most] =
      all.empty() ? std::ranges::minmax_result<GlobalIndex>{} : std::ranges::minmax(all);
  // Marking is much faster than sorting, and is used while its bytes take no more memory than the indices.
  if (least >= 0 && most - least < GlobalIndex{sizeof(GlobalIndex)} * std::ssize(all)) {
    std::vector<char> occurs(most - least + 1, 0);
    for (const GlobalIndex index : all) occurs[index - least] = 1;
    all.clear();
    for (GlobalIndex i = 0; i < std::ssize(occurs); ++i) {
      if (occurs[i] != 0) all.push_back(least + i);
    }
    return all;
  }
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

/// Gives consecutive positions to global names, in the order in which it meets them.
class Numbering {
 public:
  int operator()(GlobalIndex name) {
    const auto [entry, is_new] = positions_.try_emplace(name, count(names_));
    if (is_new) names_.push_back(name);
    return entry->second;
  }

  [[nodiscard]] int at(GlobalIndex name) const { return positions_.at(name); }
  [[nodiscard]] const std::vector<GlobalIndex>& names() const { return names_; }

 private:
  std::unordered_map<GlobalIndex, int> positions_;
  std::vector<GlobalIndex> names_;
};

}  // namespace septum::detail
