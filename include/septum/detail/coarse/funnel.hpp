#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/coarse/thresholds.hpp>
#include <septum/detail/decomposition/restriction.hpp>

namespace septum::detail {

/// Restrictions in a row, which carry the vectors of a coarse matrix's terms to where it is solved, and back.
/// Each but the first has a single subdomain on each rank: what the one before has given to that rank.
class Funnel {
 public:
  /// The local vectors of each restriction.
  template <class T>
  using Vectors = std::vector<LocalVectors<T>>;

  /// Collective. Straight to the owners.
  Funnel(const IndexMaps& maps, const Comm& comm, Team team, const Restriction::Ownership& ownership) {
    stages_.emplace_back(maps, comm, team, ownership);
  }

  /// Collective. To the last rank, along a tree, so that no rank has many messages.
  Funnel(const IndexMaps& maps, const Comm& comm, Team team) {
    for (GlobalIndex group = funnel_width;; group *= funnel_width) {
      const auto last_of_group = [&](std::span<const GlobalIndex> indices) {
        if (group >= comm.size()) return std::vector<int>(indices.size(), comm.size() - 1);
        std::vector<int> owners = lowest_holders(comm, indices);
        for (int& rank : owners)
          rank = static_cast<int>(std::min<GlobalIndex>((rank / group + 1) * group, comm.size()) - 1);
        return owners;
      };
      Restriction stage(stages_.empty() ? maps : arrived(), comm, team, last_of_group);
      stages_.push_back(std::move(stage));
      if (group >= comm.size()) return;
    }
  }

  [[nodiscard]] const Comm& comm() const { return stages_[0].comm(); }
  [[nodiscard]] const Team& team() const { return stages_[0].team(); }
  [[nodiscard]] int owned_size() const { return stages_.back().owned_size(); }

  template <class T>
  [[nodiscard]] Vectors<T> make_vectors() const {
    Vectors<T> vectors;
    for (const Restriction& stage : stages_) vectors.push_back(stage.make_local<T>());
    return vectors;
  }

  /// Collective. As Restriction::assemble, for the terms' vectors in vectors[0].
  template <class T, class Combine = std::plus<T>>
  void assemble(Vectors<T>& vectors, std::span<T> y, Combine combine = {}, T neutral = {}) const {
    for (int s = 0; s < count(stages_); ++s)
      stages_[s].assemble(vectors[s], s + 1 < count(stages_) ? vectors[s + 1][0] : y, combine, neutral);
  }

  /// Collective. The way back.
  template <class T>
  void distribute(std::span<T> x, Vectors<T>& vectors) const {
    for (int s = count(stages_) - 1; s >= 0; --s)
      stages_[s].distribute<T>(s + 1 < count(stages_) ? vectors[s + 1][0] : x, vectors[s]);
  }

 private:
  [[nodiscard]] IndexMaps arrived() const {
    const auto owned = stages_.back().halo().owned();
    return {{owned.begin(), owned.end()}};
  }

  std::vector<Restriction> stages_;
};

}  // namespace septum::detail
