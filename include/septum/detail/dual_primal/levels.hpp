#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <septum/detail/coarse/subdomain_graph.hpp>
#include <septum/detail/dual_primal/plan.hpp>
#include <septum/detail/dual_primal/thresholds.hpp>

// When BDDC takes a further level, and how many subdomains that level gets.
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

/// Collective. The subdomains of the next level; or nothing, if the coarse problem is solved as a whole.
template <ScalarType Scalar>
std::optional<TermGroups> groups_of_next_level(const DistributedMatrix<Scalar>& a,
                                               const DualPrimalPlan<Scalar>& plan,
                                               const std::vector<CoarseTerm<Scalar>>& terms,
                                               GlobalIndex local_bytes) {
  const BddcOptions& options = plan.options();
  const bool automatic = options.levels == 0;
  const int more_levels = options.levels - plan.level - 1;
  const auto subdomains = static_cast<double>(a.subdomain_count());
  const auto primal =
      static_cast<double>(a.sum_over_subdomains([&](int k) { return terms[k].indices.size(); }));
  if (subdomains < 3 || primal == 0) return {};
  // A solver that was chosen for the coarse problem gets all of it.
  if (automatic ? subdomains < min_coarsened_subdomains || primal < min_coarsened_primal ||
                      plan.has_chosen_coarse_solver
                : more_levels <= 0)
    return {};

  const SubdomainGraph graph(indices_of(terms), a.comm());
  const double workers = global_sum(a.comm(), a.team().size());
  if (automatic &&
      !coarse_solve_dominates<Scalar>(graph.separator(), static_cast<double>(local_bytes), workers))
    return {};
  double coarsening = options.coarsening;
  if (coarsening == 0) {
    const double evenly = std::pow(subdomains, 1.0 / (std::max(more_levels, 1) + 1));
    coarsening = automatic_coarsening(primal / subdomains);
    if (!automatic)
      coarsening = std::min(coarsening, more_levels > 1 ? evenly : subdomains / min_last_level_subdomains);
  }
  return graph.aggregate(std::max<GlobalIndex>(2, std::llround(subdomains / std::max(coarsening, 2.0))));
}

}  // namespace septum::detail
