#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/schwarz/local_problems.hpp>

namespace septum::detail {

/// Collective. A colour for each subdomain of this rank, such that no two of one colour are in conflict.
/// `conflicts` has (higher, lower) for pairs of subdomain numbers. Rank 0 colours greedily: the graph is no
/// larger than a coarse matrix.
template <Communicator Comm>
std::vector<int> colour_subdomains(const Comm& comm, std::vector<Record> conflicts,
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
  std::vector<std::vector<int>> parcels(comm.size());
  for (int number = 0; number < count(colours); ++number)
    parcels[range_of(first_numbers, number)].push_back(colours[number]);
  return concatenate(all_to_all(comm, std::move(parcels)));
}

/// Multiplicative Schwarz: each subdomain solves with the latest values round it,
/// z_k <- A_k^-1 (r_k - A_cut z). Subdomains of one colour do not touch, and solve at the same time.
template <ScalarType Scalar, Communicator Comm>
class ColouredSweep {
 public:
  /// Collective.
  ColouredSweep(const OverlappingSubdomains<Scalar, Comm>& subdomains,
                std::vector<LocalProblem<Scalar>> problems)
      : problems_(std::move(problems)),
        restriction_(subdomains.patch().restriction_to(rows_and_cuts(subdomains))),
        r_(restriction_.halo().template make_buffers<Scalar>()),
        z_(r_),
        before_(r_.ghosts.size()) {
    std::size_t longest = 0;
    for (int k = 0; k < subdomains.size(); ++k) {
      sizes_.push_back(count(subdomains[k].rows));
      longest = std::max(longest, subdomains[k].rows.size());
      int next = sizes_[k];
      for (auto& coupling : problems_[k].cut) coupling.position = restriction_.positions(k)[next++];
    }
    scratch_.assign(restriction_.team().size(), std::vector<Scalar>(longest));
    const std::vector<int> colours =
        colour_subdomains(restriction_.comm(), conflicts(subdomains), subdomains.first_numbers());
    members_.resize(global_max(restriction_.comm(), colours.empty() ? 0 : std::ranges::max(colours) + 1));
    for (int k = 0; k < count(colours); ++k) members_[colours[k]].push_back(k);
  }

  /// Collective. Improves z through the colours in one direction. The backward sweep is the adjoint of the
  /// forward one.
  void sweep(std::span<const Scalar> r, std::span<Scalar> z, bool forward) {
    const Halo<Comm>& halo = restriction_.halo();
    halo.update_ghosts(r, r_);
    for (int step = 0; step < count(members_); ++step) {
      const std::vector<int>& members = members_[forward ? step : count(members_) - 1 - step];
      halo.update_ghosts(std::span<const Scalar>(z), z_);
      std::ranges::copy(z_.ghosts, before_.begin());
      // Several at a time: a small subdomain takes hardly longer than handing it out.
      const int batch = 1 + count(members) / (16 * restriction_.team().size());
      restriction_.team().for_each((count(members) + batch - 1) / batch, [&](int task, int thread) {
        for (int m = task * batch; m < std::min(count(members), (task + 1) * batch); ++m)
          relax(members[m], r, z, scratch_[thread]);
      });
      as_eigen(view(z_.ghosts)) -= as_eigen(view(before_));
      halo.update_owners(z_, z, std::plus<>());
    }
  }

 private:
  /// For each subdomain its rows, then the column of each cut coupling.
  [[nodiscard]] std::vector<std::vector<int>> rows_and_cuts(
      const OverlappingSubdomains<Scalar, Comm>& subdomains) const {
    std::vector<std::vector<int>> sets;
    for (int k = 0; k < subdomains.size(); ++k) {
      sets.push_back(subdomains[k].rows);
      for (const auto& coupling : problems_[k].cut) sets[k].push_back(coupling.position);
    }
    return sets;
  }

  /// Two subdomains are in conflict if one writes an unknown that the other reads or writes.
  [[nodiscard]] std::vector<Record> conflicts(const OverlappingSubdomains<Scalar, Comm>& subdomains) const {
    std::vector<Record> uses;  // (unknown, 2 * subdomain + writes)
    for (int k = 0; k < subdomains.size(); ++k) {
      const auto positions = restriction_.positions(k);
      for (int i = 0; i < count(positions); ++i) {
        uses.push_back(
            {restriction_.index_at(positions[i]), 2 * subdomains[k].number + (i < sizes_[k] ? 1 : 0)});
      }
    }
    std::vector<Record> pairs;
    for (const KeyGroup& group : group_by_values(rendezvous(restriction_.comm(), std::move(uses)))) {
      for (const GlobalIndex writer : group.values) {
        for (const GlobalIndex other : group.values) {
          if (writer % 2 == 1 && other / 2 != writer / 2)
            pairs.push_back({std::max(writer, other) / 2, std::min(writer, other) / 2});
        }
      }
    }
    std::sort(pairs.begin(), pairs.end());
    pairs.erase(std::unique(pairs.begin(), pairs.end(), [](Record a, Record b) { return !(a < b); }),
                pairs.end());
    return pairs;
  }

  void relax(int k, std::span<const Scalar> r, std::span<Scalar> z, std::vector<Scalar>& scratch) {
    const int owned = count(z);
    const auto z_at = [&](int position) -> Scalar& {
      return position < owned ? z[position] : z_.ghosts[position - owned];
    };
    const auto rows = restriction_.positions(k).first(sizes_[k]);
    const auto x = view(scratch).first(rows.size());
    for (int i = 0; i < count(rows); ++i) x[i] = rows[i] < owned ? r[rows[i]] : r_.ghosts[rows[i] - owned];
    for (const auto& [i, position, value] : problems_[k].cut) x[i] -= value * z_at(position);
    problems_[k].factor->solve(x);
    for (int i = 0; i < count(rows); ++i) z_at(rows[i]) = x[i];
  }

  std::vector<LocalProblem<Scalar>> problems_;
  Restriction<Comm> restriction_;
  typename Halo<Comm>::template Buffers<Scalar> r_;
  typename Halo<Comm>::template Buffers<Scalar> z_;
  std::vector<Scalar> before_;
  std::vector<int> sizes_;
  std::vector<std::vector<int>> members_;  // of each colour
  std::vector<std::vector<Scalar>> scratch_;
};

}  // namespace septum::detail
