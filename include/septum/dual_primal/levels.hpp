#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <septum/coarse/subdomain_graph.hpp>
#include <septum/dual_primal/plan.hpp>

// When BDDC takes a further level, and how many subdomains that level gets.
namespace septum::detail {

/// Whether one thread's solve with the coarse factor would take twice as long as all the other work of an
/// iteration, which reads `local_bytes` on `workers` threads; a further level costs half as many iterations
/// again. In three dimensions, nested dissection with a first separator of s unknowns gives a factor of about
/// 8 s^2 entries, which a solve reads twice. A factor that fits a cache never counts.
template <class Scalar>
bool coarse_solve_dominates(double separator, double local_bytes, double workers) {
  const double bytes = 2 * sizeof(SinglePrecision<Scalar>) * 8 * separator * separator;
  return bytes > 16e6 && bytes > 2 * local_bytes / std::max(workers, 2.0);
}

/// How many subdomains make one of the next level, if each has `primal` coarse unknowns. A cube of n has
/// about primal n^(2/3) of them on its surface, and dense operators are fastest near 800.
inline double automatic_coarsening(double primal) {
  return std::clamp(std::pow(800 / primal, 1.5), 8.0, 64.0);
}

/// Collective. The subdomains of the next level; or nothing, if the coarse problem is solved as a whole.
template <ScalarType Scalar, Communicator Comm>
std::optional<TermGroups> groups_of_next_level(const DistributedMatrix<Scalar, Comm>& a,
                                               const DualPrimalPlan<Scalar, Comm>& plan,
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
  if (automatic ? subdomains < 64 || primal < 4000 || plan.has_chosen_coarse_solver : more_levels <= 0)
    return {};

  const SubdomainGraph<Comm> graph(indices_of(terms), a.comm());
  const double workers = global_sum(a.comm(), a.team().size());
  if (automatic &&
      !coarse_solve_dominates<Scalar>(graph.separator(), static_cast<double>(local_bytes), workers))
    return {};
  double coarsening = options.coarsening;
  if (coarsening == 0) {
    const double evenly = std::pow(subdomains, 1.0 / (std::max(more_levels, 1) + 1));
    coarsening = automatic_coarsening(primal / subdomains);
    if (!automatic) coarsening = std::min(coarsening, more_levels > 1 ? evenly : subdomains / 4);
  }
  return graph.aggregate(std::max<GlobalIndex>(2, std::llround(subdomains / std::max(coarsening, 2.0))));
}

}  // namespace septum::detail
