#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/graph_partition.hpp>
#include <septum/detail/decomposition/remote_entries.hpp>

namespace septum::detail {

/// A weighted graph whose vertices are spread over the ranks in ranges, and stand for clusters of an original
/// graph's. Nothing that it computes depends on that distribution. All members but `vertices` are collective.
class DistributedGraph {
 public:
  /// A loop carries the size of its vertex as its weight.
  struct Edge {
    GlobalIndex from;
    GlobalIndex to;
    GlobalIndex weight;
  };

  /// A cluster for each vertex of this rank; and the first cluster of each rank, then the total.
  struct Clusters {
    std::vector<GlobalIndex> of;
    std::vector<GlobalIndex> first;
  };

  /// Any rank may give any edge, and repeated ones add up. Each must be given in both directions.
  DistributedGraph(Comm comm, std::vector<GlobalIndex> first, const std::vector<Edge>& edges)
      : comm_(std::move(comm)),
        first_(std::move(first)),
        sizes_(first_[comm_.rank() + 1] - first_[comm_.rank()], 0),
        edges_(take_own(edges)),
        targets_(comm_, first_, targets()) {}

  [[nodiscard]] GlobalIndex vertices() const { return first_.back(); }

  /// Pairs the vertices along their heaviest edges, up to the size `largest`. A much smaller one that is left
  /// over joins a neighbouring pair. On a grid, repeated pairing finds boxes.
  [[nodiscard]] Clusters pair_up(GlobalIndex largest) const {
    const std::vector<GlobalIndex> mate = shake_hands(largest);
    const std::vector<GlobalIndex> target_sizes = targets_.of(sizes_);
    std::vector<GlobalIndex> pair_sizes(sizes_.size(), 0);
    for (int e = 0; e < count(edges_); ++e) {
      if (const int v = source(e); mate[v] == edges_[e].to) pair_sizes[v] = sizes_[v] + target_sizes[e];
    }
    const std::vector<GlobalIndex> hosts = targets_.of(pair_sizes);
    const std::vector<GlobalIndex> host = best_targets(hosts, [&](int v, GlobalIndex size) {
      return mate[v] < 0 && 2 * sizes_[v] < size && sizes_[v] + size <= largest;
    });

    const auto leads = [&](int v) { return host[v] < 0 && (mate[v] < 0 || mate[v] > number(v)); };
    Clusters clusters{std::vector<GlobalIndex>(sizes_.size(), -1),
                      rank_offsets(comm_, std::ranges::count_if(sequence(count(sizes_)), leads))};
    if (static_cast<double>(clusters.first.back()) > stalled_aggregation * static_cast<double>(vertices()))
      return pair_by_number();
    GlobalIndex next = clusters.first[comm_.rank()];
    for (int v = 0; v < count(sizes_); ++v) clusters.of[v] = leads(v) ? next++ : -1;
    for (const std::vector<GlobalIndex>* followed : {&mate, &host}) {
      const std::vector<GlobalIndex> theirs = targets_.of(clusters.of);
      for (int e = 0; e < count(edges_); ++e) {
        if (const int v = source(e); clusters.of[v] < 0 && (*followed)[v] == edges_[e].to)
          clusters.of[v] = theirs[e];
      }
    }
    return clusters;
  }

  [[nodiscard]] DistributedGraph contracted(const Clusters& clusters) const {
    const std::vector<GlobalIndex> theirs = targets_.of(clusters.of);
    std::vector<Edge> edges;
    edges.reserve(sizes_.size() + edges_.size());
    for (int v = 0; v < count(sizes_); ++v) edges.push_back({clusters.of[v], clusters.of[v], sizes_[v]});
    for (int e = 0; e < count(edges_); ++e) {
      if (const GlobalIndex own = clusters.of[source(e)]; own != theirs[e])
        edges.push_back({own, theirs[e], edges_[e].weight});
    }
    return {comm_, clusters.first, edges};
  }

  /// The cluster of each of any vertices.
  [[nodiscard]] std::vector<GlobalIndex> clusters_of(const std::vector<GlobalIndex>& wanted,
                                                     const Clusters& clusters) const {
    return RemoteEntries(comm_, first_, wanted).of(clusters.of);
  }

  /// The weight of the edges that a bisection cuts. Rank 0 gathers the graph, which must be small.
  [[nodiscard]] double bisection_weight() const {
    Graph whole;
    whole.offsets.assign(comm_.rank() == 0 ? vertices() + 1 : 1, 0);
    for (const Edge& edge : gather(comm_, edges_)) {
      ++whole.offsets[edge.from + 1];
      whole.targets.push_back(static_cast<int>(edge.to));
      whole.weights.push_back(static_cast<int>(std::min(edge.weight, heaviest_gathered_edge)));
    }
    std::partial_sum(whole.offsets.begin(), whole.offsets.end(), whole.offsets.begin());
    const std::vector<int> half = comm_.rank() == 0 ? partition_graph(whole, 2) : std::vector<int>();
    double cut = 0;
    for (int v = 0; v < count(half); ++v) {
      for (int k = whole.offsets[v]; k < whole.offsets[v + 1]; ++k)
        cut += half[v] < half[whole.targets[k]] ? whole.weights[k] : 0;
    }
    return global_sum(comm_, cut);
  }

 private:
  /// So that the sums of a small graph's weights fit into METIS's integers.
  static constexpr GlobalIndex heaviest_gathered_edge = 1 << 18;

  [[nodiscard]] GlobalIndex number(int v) const { return first_[comm_.rank()] + v; }
  [[nodiscard]] int source(int e) const { return static_cast<int>(edges_[e].from - number(0)); }

  /// Sets the sizes, and returns this rank's other edges in order.
  std::vector<Edge> take_own(const std::vector<Edge>& given) {
    std::vector<Edge> all =
        route(comm_, given, [&](const Edge& edge) { return range_of(first_, edge.from); });
    std::ranges::sort(all, {}, [](const Edge& edge) { return std::pair(edge.from, edge.to); });
    std::vector<Edge> own;
    for (const Edge& edge : all) {
      if (edge.from == edge.to) {
        sizes_[edge.from - number(0)] += edge.weight;
      } else if (!own.empty() && own.back().from == edge.from && own.back().to == edge.to) {
        own.back().weight += edge.weight;
      } else {
        own.push_back(edge);
      }
    }
    return own;
  }

  [[nodiscard]] std::vector<GlobalIndex> targets() const {
    std::vector<GlobalIndex> all(edges_.size());
    std::ranges::transform(edges_, all.begin(), &Edge::to);
    return all;
  }

  /// For each vertex v, the neighbour with the heaviest edge for their sizes, among those for which
  /// allowed(v, size) holds; or -1. Ties go to the number that differs in the lowest bits, on which both ends
  /// agree.
  [[nodiscard]] std::vector<GlobalIndex> best_targets(const std::vector<GlobalIndex>& target_sizes,
                                                      const auto& allowed) const {
    std::vector<GlobalIndex> best(sizes_.size(), -1);
    std::vector<std::pair<double, GlobalIndex>> merits(sizes_.size());
    for (int e = 0; e < count(edges_); ++e) {
      const int v = source(e);
      if (!allowed(v, target_sizes[e])) continue;
      const auto& [from, to, weight] = edges_[e];
      const std::pair merit(static_cast<double>(weight) / static_cast<double>(sizes_[v] + target_sizes[e]),
                            -(from ^ to));
      if (best[v] < 0 || merit > merits[v]) std::tie(best[v], merits[v]) = std::pair(to, merit);
    }
    return best;
  }

  /// The mate of each vertex, or -1. In each round, two free vertices that choose each other become mates.
  [[nodiscard]] std::vector<GlobalIndex> shake_hands(GlobalIndex largest) const {
    std::vector<GlobalIndex> mate(sizes_.size(), -1);
    std::vector<GlobalIndex> free_sizes = sizes_;
    for (int round = 0; round < max_handshakes; ++round) {
      const std::vector<GlobalIndex> choice = best_targets(
          targets_.of(free_sizes),
          [&](int v, GlobalIndex size) { return mate[v] < 0 && size > 0 && sizes_[v] + size <= largest; });
      if (!on_any_rank(comm_, std::ranges::count(choice, -1) < count(choice))) break;
      const std::vector<GlobalIndex> answers = targets_.of(choice);
      for (int e = 0; e < count(edges_); ++e) {
        if (choice[source(e)] != edges_[e].to || answers[e] != edges_[e].from) continue;
        mate[source(e)] = edges_[e].to;
        free_sizes[source(e)] = 0;
      }
    }
    return mate;
  }

  /// For a graph that offers no pairs, such as a star.
  [[nodiscard]] Clusters pair_by_number() const {
    Clusters clusters{std::vector<GlobalIndex>(sizes_.size()), first_};
    for (int v = 0; v < count(sizes_); ++v) clusters.of[v] = number(v) / 2;
    for (GlobalIndex& first : clusters.first) first = (first + 1) / 2;
    return clusters;
  }

  Comm comm_;
  std::vector<GlobalIndex> first_;  // the first vertex of each rank, then the total
  std::vector<GlobalIndex> sizes_;
  std::vector<Edge> edges_;
  RemoteEntries targets_;  // of the edges
};

}  // namespace septum::detail
