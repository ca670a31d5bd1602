#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <septum/detail/coarse/subdomain_graph.hpp>
#include <septum/detail/coarse/thresholds.hpp>

// When a method takes a further level, and how many subdomains that level gets.
namespace septum::detail {

/// Whether one thread's solve with the coarse factor, which it reads twice, would outlast the other work of
/// an iteration, which reads `local_bytes` on `workers` threads.
template <class Scalar>
bool coarse_solve_dominates(double separator, double local_bytes, double workers) {
  const double bytes = 2 * sizeof(SinglePrecision<Scalar>) * dissection_entries * separator * separator;
  return bytes > cached_factor_bytes && bytes > coarse_solve_ratio * local_bytes / std::max(workers, 2.0);
}

/// How many subdomains make one of the next level, if each has `primal` coarse unknowns. A cube of n has
/// about primal n^(2/3) of them on its surface.
inline double automatic_coarsening(double primal) {
  return std::clamp(std::pow(next_level_interface / primal, 1.5), min_coarsening, max_coarsening);
}

inline void check_levels(int levels) {
  if (levels < 0 || levels == 1) fail("levels is ", levels, "; give 2 or more, or 0 for the default");
}

/// What a level of a method knows when it turns to its coarse problem.
struct LevelFacts {
  /// As in BddcOptions.
  int levels = 0;
  int coarsening = 0;
  /// 1 for the user's matrix.
  int level = 1;
  /// What an iteration reads on all ranks, apart from the coarse solve.
  GlobalIndex local_bytes = 0;
  /// How many layers of unknowns two neighbouring terms have in common. One is enough to separate them.
  int shared_layers = 1;

  /// Whether a coarse problem with so many terms, and rows in all of them, may get a further level.
  [[nodiscard]] bool may_coarsen(GlobalIndex terms, GlobalIndex rows) const {
    if (terms < 3 || rows == 0) return false;
    return levels == 0 ? terms >= min_coarsened_subdomains && rows >= min_coarsened_primal
                       : levels > level + 1;
  }
};

/// Collective. The subdomains of the next level; or nothing, if the coarse problem is solved as a whole.
template <ScalarType Scalar>
std::optional<TermGroups> groups_of_next_level(const std::vector<CoarseTerm<Scalar>>& terms,
                                               const LevelFacts& facts, const Comm& comm, const Team& team) {
  const IndexMaps maps = indices_of(terms);
  GlobalIndex rows = 0;
  for (const auto& map : maps) rows += count(map);
  rows = global_count(comm, rows);
  const GlobalIndex term_count = global_count(comm, count(maps));
  if (!facts.may_coarsen(term_count, rows)) return {};

  const bool automatic = facts.levels == 0;
  const SubdomainGraph graph(maps, comm);
  const double workers = global_sum(comm, team.size());
  if (automatic && !coarse_solve_dominates<Scalar>(graph.separator() / facts.shared_layers,
                                                   static_cast<double>(facts.local_bytes), workers))
    return {};
  const auto subdomains = static_cast<double>(term_count);
  double coarsening = facts.coarsening;
  if (coarsening == 0) {
    const int more_levels = facts.levels - facts.level - 1;
    const double evenly = std::pow(subdomains, 1.0 / (std::max(more_levels, 1) + 1));
    coarsening = automatic_coarsening(static_cast<double>(rows) / subdomains);
    if (!automatic)
      coarsening = std::min(coarsening, more_levels > 1 ? evenly : subdomains / min_last_level_subdomains);
  }
  return graph.aggregate(std::max<GlobalIndex>(2, std::llround(subdomains / std::max(coarsening, 2.0))));
}

}  // namespace septum::detail
