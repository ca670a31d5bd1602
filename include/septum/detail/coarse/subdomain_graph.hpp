#pragma once

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

#include <septum/detail/coarse/coarse_terms.hpp>
#include <septum/detail/decomposition/aggregation.hpp>

namespace septum::detail {

/// Which subdomains have coarse unknowns in common. Rank 0 holds the graph, a few numbers for each subdomain,
/// so that no decision depends on how the subdomains are dealt out. All members are collective.
class SubdomainGraph {
 public:
  /// `maps` has the coarse unknowns of this rank's subdomains.
  SubdomainGraph(const IndexMaps& maps, const Comm& comm)
      : comm_(comm), first_(rank_offsets(comm, count(maps))) {
    const std::vector<Link> links = gather(comm, find_links(maps));
    if (comm.rank() > 0) return;
    graph_.offsets.assign(first_.back() + 1, 0);
    for (const Link& link : links) {
      ++graph_.offsets[link.from + 1];
      graph_.targets.push_back(link.to);
      graph_.weights.push_back(link.weight);
    }
    std::partial_sum(graph_.offsets.begin(), graph_.offsets.end(), graph_.offsets.begin());
  }

  /// About how many coarse unknowns it takes to cut the subdomains in two.
  [[nodiscard]] double separator() const {
    double cut = 0;
    if (comm_.rank() == 0) {
      const std::vector<int> half = partition_graph(graph_, 2);
      for (int v = 0; v < graph_.vertices(); ++v) {
        for (int k = graph_.offsets[v]; k < graph_.offsets[v + 1]; ++k)
          cut += half[v] < half[graph_.targets[k]] ? graph_.weights[k] : 0;
      }
    }
    return global_sum(comm_, cut / unit);
  }

  /// About `wanted` compact groups. They are dealt out evenly in the order of their middle members, so a
  /// group goes to a rank near those of its terms.
  [[nodiscard]] TermGroups aggregate(GlobalIndex wanted) const {
    std::vector<std::vector<GlobalIndex>> messages(comm_.size());
    GlobalIndex groups = 0;
    if (comm_.rank() == 0) {
      const std::vector<int> part = Aggregation(graph_, static_cast<int>(wanted)).parts();
      std::vector<std::vector<int>> members(std::ranges::max(part) + 1);
      for (int v = 0; v < count(part); ++v) members[part[v]].push_back(v);
      std::ranges::sort(members, {}, [](const std::vector<int>& group) { return group[group.size() / 2]; });
      groups = count(members);

      for (int rank = 0; rank < comm_.size(); ++rank) messages[rank].resize(first_[rank + 1] - first_[rank]);
      for (int g = 0; g < count(members); ++g) {
        for (const int v : members[g]) messages[range_of(first_, v)][v - first_[range_of(first_, v)]] = g;
      }
    }
    const auto [first, last] = rank_share(comm_, global_count(comm_, groups));
    return {concatenate(all_to_all(comm_, std::move(messages))), rank_offsets(comm_, last - first)};
  }

 private:
  /// The weight of an unknown that two subdomains share.
  static constexpr int unit = 16;

  struct Link {
    int from;
    int to;
    int weight;
  };

  /// In the order of `from`. A cut through an unknown of n sharers severs n^2 / 4 links, which share its
  /// weight.
  [[nodiscard]] std::vector<Link> find_links(const IndexMaps& maps) const {
    const GlobalIndex first = first_[comm_.rank()];
    std::vector<Record> records;
    for (int k = 0; k < count(maps); ++k) {
      for (const GlobalIndex index : maps[k]) records.push_back({index, first + k});
    }
    std::vector<std::map<int, double>> weights(maps.size());
    for_each_key(rendezvous(comm_, std::move(records)), [&](std::span<const Record> sharers) {
      for (const Record& from : sharers) {
        if (from.value < first || from.value >= first + count(maps)) continue;
        for (const Record& to : sharers) {
          if (to.value == from.value) continue;
          weights[from.value - first][static_cast<int>(to.value)] += 4.0 * unit / abs2(count(sharers));
        }
      }
    });
    std::vector<Link> links;
    for (int k = 0; k < count(maps); ++k) {
      for (const auto& [to, weight] : weights[k])
        links.push_back({static_cast<int>(first + k), to, std::max(1, static_cast<int>(weight))});
    }
    return links;
  }

  const Comm& comm_;
  std::vector<GlobalIndex> first_;  // the first subdomain of each rank, then the total
  Graph graph_;
};

}  // namespace septum::detail
