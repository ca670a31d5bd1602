#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <vector>

#include <septum/detail/decomposition/components.hpp>

namespace septum::detail {

/// The large sets of unknowns that only weak couplings, or none, join to each other. A matrix says nothing of
/// their units: multiplying the rows of one by 10^-12 and its columns by 10^12 leaves little trace, but hides
/// it in the norm of any residual. So it is with a temperature that drives a solid. Each is checked by
/// itself.
struct WeakBlocks {
  /// 0 if there are fewer than two.
  int blocks = 0;
  /// The block of each owned row, or -1. Empty without blocks.
  std::vector<int> block_of;

  WeakBlocks() = default;

  /// Collective. `diagonal` has its magnitudes on the owned rows.
  template <ScalarType Scalar>
  WeakBlocks(const DistributedMatrix<Scalar>& a, std::span<const double> diagonal) {
    std::vector<GlobalIndex> names(a.owned_indices().begin(), a.owned_indices().end());
    const std::vector<Grouping> pieces = strongly_coupled_pieces(a, diagonal);
    Components(a.restriction(), [&](int k) -> const Grouping& { return pieces[k]; }).spread_minimum(names);
    for (int i = 0; i < count(names); ++i)
      names[i] = a.is_fixed_row(i) || a.row_sizes()[i] == 0 ? -1 : names[i];
    const std::vector<GlobalIndex> large = frequent_names(names, a.comm(), a.global_size());
    if (large.size() < 2) return;
    blocks = count(large);
    for (const GlobalIndex name : names) {
      const auto place = std::ranges::lower_bound(large, name);
      block_of.push_back(place != large.end() && *place == name ? static_cast<int>(place - large.begin())
                                                                : -1);
    }
  }

 private:
  template <ScalarType Scalar>
  static std::vector<Grouping> strongly_coupled_pieces(const DistributedMatrix<Scalar>& a,
                                                       std::span<const double> diagonal) {
    auto roots = a.restriction().template make_local<double>();
    a.restriction().distribute(diagonal, roots);
    std::vector<Grouping> pieces(a.subdomains());
    a.team().for_each(a.subdomains(), [&](int k, int) {
      const std::span<double> root = roots[k];
      for (double& entry : root) entry = std::sqrt(weak_coupling * entry);
      pieces[k] = connected_pieces(a.matrix(k), a.team(), [root](int i, int j, Scalar value) {
        return std::abs(value) > root[i] * root[j];
      });
    });
    return pieces;
  }

  /// Ascending. A name that is frequent among all rows is so on some rank too.
  static std::vector<GlobalIndex> frequent_names(std::span<const GlobalIndex> names, const Comm& comm,
                                                 GlobalIndex total) {
    std::map<GlobalIndex, double> rows;
    for (auto run = names.begin(); run != names.end();) {
      const auto end = std::find_if(run, names.end(), [&](GlobalIndex name) { return name != *run; });
      if (*run >= 0) rows[*run] += static_cast<double>(end - run);
      run = end;
    }
    std::vector<GlobalIndex> candidates;
    for (const auto& [name, here] : rows) {
      if (here >= min_block_share * static_cast<double>(names.size())) candidates.push_back(name);
    }
    candidates = distinct_indices({all_gather(comm, candidates)});
    std::vector<double> sizes(candidates.size());
    for (int c = 0; c < count(sizes); ++c) sizes[c] = rows[candidates[c]];
    comm.sum(sizes);
    std::vector<GlobalIndex> frequent;
    for (int c = 0; c < count(sizes); ++c) {
      if (sizes[c] >= min_block_share * static_cast<double>(total)) frequent.push_back(candidates[c]);
    }
    return frequent;
  }
};

}  // namespace septum::detail
