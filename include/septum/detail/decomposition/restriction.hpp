#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/comm/halo.hpp>
#include <septum/detail/comm/rendezvous.hpp>
#include <septum/detail/core/batch.hpp>
#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/core/team.hpp>
#include <septum/detail/decomposition/operator_api.hpp>
#include <septum/detail/decomposition/thresholds.hpp>
#include <septum/detail/kernels/prefetch.hpp>

namespace septum::detail {

/// Collective. Gives each of the ascending indices to the lowest rank that has it.
inline std::vector<int> lowest_holders(const Comm& comm, std::span<const GlobalIndex> indices) {
  if (comm.size() == 1) return std::vector<int>(indices.size(), 0);
  std::vector<Record> claims;
  claims.reserve(indices.size());
  for (const GlobalIndex index : indices) claims.push_back({index, comm.rank()});
  std::vector<int> owners;
  for_each_key(rendezvous(comm, std::move(claims)), [&](std::span<const Record> group) {
    owners.push_back(static_cast<int>(group.front().value));
  });
  return owners;
}

/// The ownership that gives rank r the indices first[r] .. first[r + 1] - 1.
inline auto by_ranges(std::span<const GlobalIndex> first) {
  return [first](std::span<const GlobalIndex> indices) {
    std::vector<int> owners;
    for (const GlobalIndex index : indices) owners.push_back(range_of(first, index));
    return owners;
  };
}

/// One vector for each subdomain of a rank, in one array. Each is followed by zeros up to padded(size).
template <class T>
struct LocalVectors {
  std::vector<T> values;
  std::vector<int> starts;
  std::vector<int> sizes;
  Halo::Buffers<T> buffers;

  std::span<T> operator[](int k) { return {values.data() + starts[k], static_cast<std::size_t>(sizes[k])}; }
  std::span<const T> operator[](int k) const {
    return {values.data() + starts[k], static_cast<std::size_t>(sizes[k])};
  }
};

/// Subdomain k's part of each.
template <class T>
Batch<T*> parts_of(std::span<LocalVectors<T>> columns, int k) {
  Batch<T*> parts;
  for (LocalVectors<T>& column : columns) parts.push_back(column[k].data());
  return parts;
}

/// Local vectors for each right-hand side of a pass. There is room for more once they are asked for.
template <class T>
class LocalColumns {
 public:
  explicit LocalColumns(LocalVectors<T> first) { columns_.push_back(std::move(first)); }

  std::span<LocalVectors<T>> first(int columns) {
    while (count(columns_) < columns) columns_.push_back(LocalVectors<T>(columns_[0]));
    return std::span(columns_).first(columns);
  }

  /// Subdomain k's part of each of the first columns.
  Batch<T*> of(int k, int columns) { return parts_of(std::span(columns_).first(columns), k); }

 private:
  std::vector<LocalVectors<T>> columns_;
};

/// The Boolean restrictions R_k from a distributed vector to this rank's subdomains. The whole system, the
/// interface and the coarse problem each have one, and all their communication goes through it.
class Restriction {
 public:
  /// The owning rank of each of the given ascending indices.
  using Ownership = std::function<std::vector<int>(std::span<const GlobalIndex>)>;

  /// Collective. Without `ownership`, an index belongs to the lowest rank that has it.
  Restriction(const IndexMaps& maps, const Comm& comm, Team team, const Ownership& ownership = {})
      : Restriction(maps, distinct_indices(maps), comm, team, ownership) {}

  [[nodiscard]] const Comm& comm() const { return halo_.comm(); }
  [[nodiscard]] const Team& team() const { return team_; }
  [[nodiscard]] const Halo& halo() const { return halo_; }
  [[nodiscard]] int subdomains() const { return count(sizes_); }
  [[nodiscard]] int owned_size() const { return count(halo_.owned()); }

  /// Where the rows of subdomain k are among this rank's owned entries and ghosts.
  [[nodiscard]] std::span<const int> positions(int k) const {
    return std::span(positions_).subspan(starts_[k], sizes_[k]);
  }

  [[nodiscard]] GlobalIndex index_at(int position) const {
    return position < owned_size() ? halo_.owned()[position] : halo_.ghosts()[position - owned_size()];
  }

  /// Where the owned indices are among the ascending ones that this rank owns of a larger system. If both
  /// give an index to the lowest rank that has it, all of them are there.
  [[nodiscard]] std::vector<int> owned_among(std::span<const GlobalIndex> whole) const {
    std::vector<int> places(owned_size());
    for (int i = 0; i < owned_size(); ++i)
      places[i] = static_cast<int>(std::ranges::lower_bound(whole, halo_.owned()[i]) - whole.begin());
    return places;
  }

  template <class T>
  [[nodiscard]] LocalVectors<T> make_local() const {
    return {std::vector<T>(positions_.size()), starts_, sizes_, halo_.template make_buffers<T>()};
  }

  /// Collective. local[k] = R_k x
  template <class T>
  void distribute(std::span<const std::type_identity_t<T>> x, LocalVectors<T>& local) const {
    halo_.update_ghosts(x, local.buffers);
    const int owned = owned_size();
    const T* ghosts = local.buffers.ghosts.data();
    team_.for_chunks(count(positions_), [&](int first, int last) {
      for (int slot = first; slot < last; ++slot) {
        const int position = positions_[slot];
        if (position >= 0) local.values[slot] = position < owned ? x[position] : ghosts[position - owned];
      }
    });
  }

  /// Collective. y = sum of R_k^T local[k], or another combination, whose neutral element is `neutral`.
  /// Each entry gathers its own terms, in a fixed order, so threads neither race nor change the rounding.
  template <class T, class Combine = std::plus<T>>
  void assemble(LocalVectors<T>& local, std::span<std::type_identity_t<T>> y, Combine combine = {},
                std::type_identity_t<T> neutral = {}) const {
    combine_slots<T>({&local, 1}, owned_size(), view(local.buffers.ghosts), combine, neutral);
    halo_.start_to_owners(local.buffers);
    combine_slots<T>({&local, 1}, 0, y.first(owned_size()), combine, neutral);
    halo_.wait();
    halo_.combine_received(local.buffers, y, combine);
  }

  /// Vectors, each with its local vectors.
  template <class T, class Whole>
  struct Flow {
    Batch<std::span<Whole>> whole = {};
    std::span<LocalVectors<T>> local = {};
  };
  template <class T>
  using Inflow = Flow<T, const T>;
  template <class T>
  using Outflow = Flow<T, T>;

  /// Collective. Distributes `in`, calls work(k) for each subdomain on the threads, and assembles `out`.
  /// Either may be empty. The subdomains that touch no ghost are worked on while the messages travel.
  template <class T, class Work>
  void sweep(const Inflow<T>& in, const Work& work, const Outflow<T>& out) const {
    const auto run = [&](int first, int last) {
      team_.for_each(last - first, [&](int task, int) {
        const int k = inner_first_[first + task];
        for (int c = 0; c < in.whole.size(); ++c) gather(k, in.whole[c], in.local[c]);
        work(k);
      });
    };
    const int late = !halo_.has_neighbours() || out.whole.empty() ? 0
                     : in.whole.empty()                           ? inner_
                                                                  : inner_ / 2;
    for (int c = 0; c < in.whole.size(); ++c) halo_.start_to_ghosts(in.whole[c], in.local[c].buffers);
    run(late, inner_);
    halo_.wait();
    run(inner_, subdomains());
    for (auto& local : out.local.first(out.whole.size())) {
      combine_slots<T>({&local, 1}, owned_size(), view(local.buffers.ghosts), std::plus<T>(), T());
      halo_.start_to_owners(local.buffers);
    }
    run(0, late);
    combine_slots<T>(out.local, 0, out.whole, std::plus<T>(), T());
    halo_.wait();
    for (int c = 0; c < out.whole.size(); ++c)
      halo_.combine_received(out.local[c].buffers, out.whole[c], std::plus<T>());
  }

  /// Collective. Replaces each entry by the sum over all subdomains that have its index.
  template <class T>
  [[nodiscard]] LocalVectors<T> summed_over_sharers(LocalVectors<T> local) const {
    std::vector<T> sums(owned_size());
    assemble(local, view(sums));
    distribute(const_view(sums), local);
    return local;
  }

  /// Collective. For each entry of each subdomain, how many subdomains have its index.
  [[nodiscard]] LocalVectors<int> sharer_counts() const {
    auto ones = make_local<int>();
    std::ranges::fill(ones.values, 1);
    return summed_over_sharers(std::move(ones));
  }

  /// Collective. Checks and copies the user's vector for each subdomain into `local`, and returns the sum of
  /// R_k^T vectors[k]. Messages number the subdomains from `first_number`.
  template <class T>
  Vector<T> assemble_vectors(const std::vector<std::span<const T>>& vectors, GlobalIndex first_number,
                             LocalVectors<T>& local) const {
    collectively(comm(), [&] {
      if (count(vectors) != subdomains())
        fail("there are ", vectors.size(), " vectors for this rank's ", subdomains(), " subdomains");
    });
    for_each_numbered(comm(), team_, subdomains(), first_number, [&](int k) {
      if (count(vectors[k]) != sizes_[k])
        fail("the vector has ", vectors[k].size(), " entries where the matrix has ", sizes_[k], " rows");
      std::ranges::copy(vectors[k], local[k].begin());
    });
    Vector<T> sum(owned_size());
    assemble(local, view(sum));
    return sum;
  }

  /// Collective. R_k x for each subdomain k, for an x of the user's.
  template <class T>
  [[nodiscard]] std::vector<Vector<T>> restrict_to_vectors(std::span<const T> x) const {
    collectively(comm(), [&] { check_size(owned_size(), "x", x.size()); });
    auto local = make_local<T>();
    distribute(x, local);
    std::vector<Vector<T>> result(subdomains());
    for (int k = 0; k < subdomains(); ++k) result[k] = as_eigen(local[k]);
    return result;
  }

  /// The same maps, for vectors whose owned entries lie in the order in which the subdomains first use them.
  /// What two subdomains share is then read and written in one piece, however the user has numbered it.
  [[nodiscard]] Restriction in_order_of_use() && {
    std::vector<int> place(owned_size(), -1);
    int next = 0;
    for (int& position : positions_) {
      if (position < 0 || position >= owned_size()) continue;
      if (place[position] < 0) place[position] = next++;
      position = place[position];
    }
    for (int& unused : place) unused = unused < 0 ? next++ : unused;
    halo_ = halo_.permuted(place);
    transpose();
    return std::move(*this);
  }

  [[nodiscard]] Restriction with(Team team) const {
    Restriction copy = *this;
    copy.team_ = team;
    return copy;
  }

 private:
  Restriction(const IndexMaps& maps, const std::vector<GlobalIndex>& needed, const Comm& comm, Team team,
              const Ownership& ownership)
      : halo_(comm, needed, ownership ? ownership(needed) : lowest_holders(comm, needed)), team_(team) {
    GlobalIndex slots = 0;
    for (const auto& map : maps) {
      starts_.push_back(static_cast<int>(slots));
      sizes_.push_back(count(map));
      slots += padded(count(map));
    }
    collectively(comm, [&] { positions_.assign(local_size(slots), -1); });
    locate(maps, needed);
    transpose();
    inner_first_ = sequence(subdomains());
    const auto outer = std::ranges::stable_partition(inner_first_, [&](int k) {
      return std::ranges::all_of(positions(k), [&](int position) { return position < owned_size(); });
    });
    inner_ = subdomains() - count(outer);
  }

  template <class T>
  void gather(int k, std::span<const T> x, LocalVectors<T>& local) const {
    const int owned = owned_size();
    const T* ghosts = local.buffers.ghosts.data();
    T* next = local[k].data();
    for (const int position : positions(k))
      *next++ = position < owned ? x[position] : ghosts[position - owned];
  }

  /// For each of the local vectors, its y: the positions from `start` on, as many as that holds.
  template <class T, class Combine>
  void combine_slots(std::span<LocalVectors<T>> local, int start, const Batch<std::span<T>>& y,
                     Combine combine, T neutral) const {
    if (y.empty()) return;
    team_.for_chunks(count(y[0]), [&](int first, int last) {
      const auto terms_from = [&](int i) {
        return std::ranges::lower_bound(later_terms_, start + i, {}, &Term::position);
      };
      const std::span<const int> slots = std::span(first_slot_).subspan(start + first, last - first);
      const std::span<const Term> terms(terms_from(first), terms_from(last));
      for (int c = 0; c < y.size(); ++c) {
        const T* values = local[c].values.data();
        T* sums = y[c].data();
        // The operators have pushed the terms out of the cache, and they come in runs too short for the
        // hardware.
        const auto ahead = [](int k, int size) { return std::min(k + gather_prefetch_distance, size - 1); };
        for (int i = 0; i < count(slots); ++i) {
          prefetch(values + std::max(slots[ahead(i, count(slots))], 0));
          sums[first + i] = slots[i] < 0 ? neutral : combine(neutral, values[slots[i]]);
        }
        for (int k = 0; k < count(terms); ++k) {
          prefetch(values + terms[ahead(k, count(terms))].slot);
          T& sum = sums[terms[k].position - start];
          sum = combine(sum, values[terms[k].slot]);
        }
      }
    });
  }

  void locate(const IndexMaps& maps, const std::vector<GlobalIndex>& needed) {
    // An index lies no further along than its distance from the first, and exactly there if none is missing.
    const auto place_of = [&](GlobalIndex index) -> std::ptrdiff_t {
      const GlobalIndex furthest = std::min(index - needed.front(), std::ssize(needed) - GlobalIndex{1});
      return needed[furthest] == index ? furthest : std::ranges::lower_bound(needed, index) - needed.begin();
    };
    std::vector<int> position_of(needed.size());
    for (int k = 0, position = 0; k < count(needed); ++k) {
      while (position < owned_size() && halo_.owned()[position] < needed[k]) ++position;
      position_of[k] = position;
    }
    for (int g = 0; g < count(halo_.ghosts()); ++g)
      position_of[place_of(halo_.ghosts()[g])] = owned_size() + g;
    team_.for_each(subdomains(), [&](int k, int) {
      for (int i = 0; i < sizes_[k]; ++i) positions_[starts_[k] + i] = position_of[place_of(maps[k][i])];
    });
  }

  void transpose() {
    first_slot_.assign(owned_size() + count(halo_.ghosts()), -1);
    std::vector<int> next(first_slot_.size() + 1, 0);
    for (int slot = 0; slot < count(positions_); ++slot) {
      const int position = positions_[slot];
      if (position < 0) continue;
      if (first_slot_[position] < 0) {
        first_slot_[position] = slot;
      } else {
        ++next[position + 1];
      }
    }
    std::partial_sum(next.begin(), next.end(), next.begin());
    later_terms_.resize(next.back());
    for (int slot = 0; slot < count(positions_); ++slot) {
      if (const int position = positions_[slot]; position >= 0 && first_slot_[position] != slot)
        later_terms_[next[position]++] = {position, slot};
    }
  }

  struct Term {
    int position;
    int slot;
  };

  Halo halo_;
  Team team_;
  std::vector<int> starts_;
  std::vector<int> sizes_;
  std::vector<int> positions_;  // of each slot of the local vectors; -1 in the padding
  // The slots of each position: the first, or -1, and then the others by position. Loops over these two have
  // no branches that depend on the number of sharers.
  std::vector<int> first_slot_;
  std::vector<Term> later_terms_;
  std::vector<int> inner_first_;  // the subdomains, of which the first inner_ touch no ghost
  int inner_ = 0;
};

}  // namespace septum::detail
