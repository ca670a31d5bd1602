#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/decomposition/aggregation.hpp>

namespace septum::detail {

/// Whether a level has so few vertices for each part that each one's size matters, and visiting all costs
/// little.
inline bool is_coarse(const ClusterGraph& level, int parts) {
  constexpr int vertices_per_part = 64;
  return level.vertices() / vertices_per_part < parts;
}

/// Moves vertices between parts while that lowers the cut plus a penalty on unequal sizes, as surface tension
/// and pressure shape the cells of a foam.
class CutRefinement {
 public:
  CutRefinement(const ClusterGraph& level, Grouping& parts, const Team& team)
      : level_(level), part_(parts.group_of), sizes_(parts.groups, 0), is_active_(level.vertices()) {
    std::vector<double> cuts(Team::chunks(level.vertices()));
    team.for_chunks(level.vertices(),
                    [&](int first, int last) { cuts[first / Team::chunk_size] = activate(first, last); });
    for (int v = 0; v < level.vertices(); ++v) sizes_[part_[v]] += level.sizes[v];
    const double total = std::accumulate(sizes_.begin(), sizes_.end(), 0.0);
    pressure_ = stiffness * std::accumulate(cuts.begin(), cuts.end(), 0.0) / total * parts.groups / total;
  }

  /// The threads find the vertices that want to move, and one then moves those that still do. So the result
  /// does not depend on the number of threads.
  void run(const Team& team) {
    std::vector<std::vector<int>> movers(Team::chunks(level_.vertices()));
    for (int pass = 0; pass < max_passes; ++pass) {
      team.for_chunks(level_.vertices(), [&](int first, int last) {
        Pulls pulls;
        std::vector<int> found;
        for (int v = first; v < last; ++v) {
          if (is_active_[v] != 0 && best_part(v, pulls) != part_[v]) found.push_back(v);
          if (!is_coarse(level_, count(sizes_))) is_active_[v] = 0;
        }
        movers[first / Team::chunk_size] = std::move(found);
      });
      Pulls pulls;
      int moves = 0;
      for (const int v : concatenate(movers)) moves += move(v, best_part(v, pulls)) ? 1 : 0;
      if (moves == 0) break;
    }
  }

 private:
  /// The weight of a vertex's edges into each part that it touches.
  using Pulls = std::vector<std::pair<int, double>>;

  /// The pressure in units of the tension. Below 2 / 3 small parts collapse; this keeps sizes within a
  /// quarter of the mean, for a cut that is 2% longer than METIS's.
  static constexpr double stiffness = 1.5;
  /// Further passes gain less than a thousandth.
  static constexpr int max_passes = 8;

  /// Marks the vertices on the cut, and returns the weight of their cut edges.
  double activate(int first, int last) {
    const Graph& graph = level_.graph;
    double cut = 0;
    for (int v = first; v < last; ++v) {
      std::int64_t own = 0;
      for (int k = graph.offsets[v]; k < graph.offsets[v + 1]; ++k)
        own += part_[graph.targets[k]] != part_[v] ? graph.weights[k] : 0;
      is_active_[v] = static_cast<char>(own > 0);
      cut += static_cast<double>(own);
    }
    return cut;
  }

  [[nodiscard]] int best_part(int v, Pulls& pulls) const {
    const Graph& graph = level_.graph;
    const int size = level_.sizes[v];
    int best = part_[v];
    if (sizes_[best] == size) return best;
    pulls.assign(1, {best, 0});
    for (int k = graph.offsets[v]; k < graph.offsets[v + 1]; ++k) {
      const int part = part_[graph.targets[k]];
      auto found = std::ranges::find(pulls, part, &Pulls::value_type::first);
      if (found == pulls.end()) found = pulls.insert(found, {part, 0});
      found->second += graph.weights[k];
    }
    double most = pulls[0].second - pressure_ * size * (sizes_[best] - size);
    for (const auto& [part, pull] : pulls) {
      const double worth = pull - pressure_ * size * sizes_[part];
      if (worth <= most) continue;
      most = worth;
      best = part;
    }
    return best;
  }

  bool move(int v, int to) {
    if (to == part_[v]) return false;
    sizes_[part_[v]] -= level_.sizes[v];
    sizes_[to] += level_.sizes[v];
    part_[v] = to;
    for (const int w : level_.graph.neighbours(v)) is_active_[w] = 1;
    return true;
  }

  const ClusterGraph& level_;
  std::vector<int>& part_;
  std::vector<int> sizes_;
  std::vector<char> is_active_;
  double pressure_ = 0;
};

/// About `parts` parts of about one size, none of them empty. It pairs vertices until that many remain, and
/// refines the cut on each level on the way back. Unlike METIS it runs on the threads, and needs no
/// bisection.
inline Grouping multilevel_partition(Graph graph, int parts, const Team& team) {
  constexpr double shrinkage = 1.8;  // that pairing reaches on any mesh
  const int largest = 2 * (graph.vertices() / parts + 1);
  std::vector<ClusterGraph> levels;
  std::vector<Grouping> pairings;
  for (levels.push_back(ClusterGraph::of(std::move(graph))); levels.back().vertices() > parts;) {
    const ClusterGraph& level = levels.back();
    std::vector<int> order = sequence(level.vertices());
    int fewest = 0;
    if (is_coarse(level, parts)) {
      // The smallest are paired first, and the remaining rounds shrink the graph by equal factors.
      std::ranges::stable_sort(order, {}, [&](int v) { return level.sizes[v]; });
      const double rounds =
          std::ceil(std::log(static_cast<double>(level.vertices()) / parts) / std::log(shrinkage));
      fewest =
          static_cast<int>(parts * std::pow(static_cast<double>(level.vertices()) / parts, 1 - 1 / rounds));
    }
    Grouping pairs = level.pair_up(order, largest, fewest);
    if (pairs.groups > std::max<double>(fewest, stalled_aggregation * level.vertices())) break;
    levels.push_back(level.contracted(pairs, team, ColumnOrder::any));
    pairings.push_back(std::move(pairs));
  }
  // Numbers from a recursive bisection give each rank and each thread a compact block of parts.
  const int found = levels.back().vertices();
  Grouping result{Bisection(levels.back().graph, found).parts(), found};
  for (; !pairings.empty(); pairings.pop_back()) {
    levels.pop_back();
    for (int& group : pairings.back().group_of) group = result.group_of[group];
    result.group_of = std::move(pairings.back().group_of);
    CutRefinement(levels.back(), result, team).run(team);
  }
  return result;
}

/// The part of each vertex, where the number of parts need not be met exactly.
inline std::vector<int> partition_quickly(const Graph& graph, int parts, const Team& team) {
  constexpr int min_parts = 32;  // for fewer, METIS is quick, and its bisections find the better cuts
  if (parts >= min_parts) {
    Grouping result = multilevel_partition(graph, parts, team);
    if (std::max(result.groups, parts) < aggregation_overshoot * std::min(result.groups, parts))
      return std::move(result.group_of);
  }
  return partition_graph(graph, parts);
}

}  // namespace septum::detail
