#pragma once

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

#include <septum/detail/coarse/coarse_terms.hpp>
#include <septum/detail/coarse/thresholds.hpp>
#include <septum/detail/decomposition/distributed_graph.hpp>

namespace septum::detail {

/// Which subdomains have coarse unknowns in common. Each rank holds the links of its own, and no decision
/// depends on how the subdomains are dealt out. All members are collective.
class SubdomainGraph {
 public:
  /// `maps` has the coarse unknowns of this rank's subdomains.
  SubdomainGraph(const IndexMaps& maps, const Comm& comm)
      : comm_(comm), first_(rank_offsets(comm, count(maps))), graph_(comm, first_, find_links(maps)) {}

  /// About how many coarse unknowns it takes to cut the subdomains in two.
  [[nodiscard]] double separator() const {
    return coarsened(bisected_clusters, [](const auto&, const auto&) {}).bisection_weight() / unit;
  }

  /// About `wanted` compact groups. They are dealt out evenly in the order of their first members, so a group
  /// goes to a rank near those of its terms.
  [[nodiscard]] TermGroups aggregate(GlobalIndex wanted) const {
    std::vector<GlobalIndex> group_of(first_[comm_.rank() + 1] - first_[comm_.rank()]);
    std::iota(group_of.begin(), group_of.end(), first_[comm_.rank()]);
    const auto follow = [&](const DistributedGraph& graph, const DistributedGraph::Clusters& pairs) {
      group_of = graph.clusters_of(group_of, pairs);
    };
    const GlobalIndex groups = coarsened(wanted, follow).vertices();
    return {std::move(group_of), rank_shares(comm_, groups)};
  }

 private:
  /// The weight of an unknown that two subdomains share.
  static constexpr int unit = 16;

  /// Pairs the vertices until about `wanted` are left, and shows each step to follow(graph, pairs).
  [[nodiscard]] DistributedGraph coarsened(GlobalIndex wanted, const auto& follow) const {
    const GlobalIndex largest = 2 * (graph_.vertices() / wanted + 1);
    DistributedGraph graph = graph_;
    while (static_cast<double>(graph.vertices()) > aggregation_overshoot * static_cast<double>(wanted)) {
      const DistributedGraph::Clusters pairs = graph.pair_up(largest);
      follow(graph, pairs);
      graph = graph.contracted(pairs);
    }
    return graph;
  }

  /// A cut through an unknown of n sharers severs n^2 / 4 links, which share its weight.
  [[nodiscard]] std::vector<DistributedGraph::Edge> find_links(const IndexMaps& maps) const {
    const GlobalIndex first = first_[comm_.rank()];
    std::vector<Record> records;
    for (int k = 0; k < count(maps); ++k) {
      for (const GlobalIndex index : maps[k]) records.push_back({index, first + k});
    }
    std::vector<std::map<GlobalIndex, double>> weights(maps.size());
    for (const auto& [unknowns, sharers] : group_by_values(rendezvous(comm_, std::move(records)))) {
      for (const GlobalIndex from : sharers) {
        if (from < first || from >= first + count(maps)) continue;
        for (const GlobalIndex to : sharers)
          weights[from - first][to] += 4.0 * unit * count(unknowns) / abs2(count(sharers));
      }
    }
    std::vector<DistributedGraph::Edge> links;
    for (int k = 0; k < count(maps); ++k) {
      weights[k][first + k] = 1;
      for (const auto& [to, weight] : weights[k])
        links.push_back({first + k, to, std::max<GlobalIndex>(1, static_cast<GlobalIndex>(weight))});
    }
    return links;
  }

  const Comm& comm_;
  std::vector<GlobalIndex> first_;  // the first subdomain of each rank, then the total
  DistributedGraph graph_;
};

}  // namespace septum::detail
