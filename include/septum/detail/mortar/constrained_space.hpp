#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/comm/message_buffer.hpp>
#include <septum/detail/core/fingerprint.hpp>
#include <septum/detail/decomposition/distributed_matrix.hpp>
#include <septum/detail/local/general_solvers.hpp>
#include <septum/detail/local/library_threads.hpp>
#include <septum/detail/mortar/checked_subdomain.hpp>
#include <septum/detail/mortar/constraint.hpp>
#include <septum/detail/mortar/pairing.hpp>

namespace septum::detail {

/// Where `index` is among the ascending `indices`, or -1.
inline int position_among(std::span<const GlobalIndex> indices, GlobalIndex index) {
  const auto found = std::ranges::lower_bound(indices, index);
  return found != indices.end() && *found == index ? static_cast<int>(found - indices.begin()) : -1;
}

/// One subdomain's share of the mortar space. Its unknowns are its own rows, except the inner nodes of its
/// slave sides, and the rows of the master sides across from those. Row i has the global index first_row + i.
struct LocalSpace {
  GlobalIndex first_row = 0;
  /// With the role that each has been given. Outer edges are masters, and outer faces are left out.
  std::vector<Side> sides;
  int listed_sides = 0;
  /// For each slave side, the master across from it.
  std::vector<std::optional<Side>> masters;
  /// For each slave side, GridIntersection::transfer.
  std::vector<CsrMatrix<double>> transfers;
  /// The global index of each unknown, ascending.
  std::vector<GlobalIndex> indices;
  /// Which unknowns are Dirichlet rows, here or in a master.
  std::vector<bool> is_fixed;
  /// Which unknown each row is, or -1.
  std::vector<int> unknown_of;
  /// The switching operator Q_k, from the unknowns to the rows.
  CsrMatrix<double> switching;
  GeometryPrints prints;
  /// Of all that Q_k depends on: the subdomain's own grid, its masters', and the order of their unknowns.
  std::uint64_t coupling_fingerprint = 0;

  [[nodiscard]] bool is_dirichlet(int row) const { return unknown_of[row] >= 0 && is_fixed[unknown_of[row]]; }

  [[nodiscard]] bool couples_like(const LocalSpace& other) const {
    return coupling_fingerprint == other.coupling_fingerprint;
  }

  void check_unchanged(const GeometryPrints& now) const {
    if (now != prints) pattern_changed("the coordinates, the sides or the Dirichlet rows have changed");
  }

  /// The rows on the sides, ascending, without the Dirichlet rows.
  [[nodiscard]] std::vector<int> free_side_rows(int block_size, bool with_outer) const {
    std::vector<bool> on_side(unknown_of.size() / block_size, false);
    for (const Side& side : sides) {
      if (side.is_outer() && !with_outer) continue;
      for (const SideNode& node : side.nodes) on_side[node.number] = true;
    }
    std::vector<int> rows;
    for (int row = 0; row < count(unknown_of); ++row) {
      if (on_side[row / block_size] && !is_dirichlet(row)) rows.push_back(row);
    }
    return rows;
  }

  /// Q_k for Dirichlet values of zero.
  template <ScalarType Scalar>
  [[nodiscard]] CsrMatrix<Scalar> free_switching() const {
    return CsrMatrix<Scalar>::from_entries(switching.rows, switching.cols, [&](auto&& visit) {
      switching.for_each([&](int i, int j, double value) {
        if (!is_fixed[j]) visit(i, j, from_real<Scalar>(value));
      });
    });
  }
};

/// The functions that meet the mortar conditions: u_k = Q_k R_k x. It depends on no value of a matrix, except
/// for the automatic choice of masters. A rank learns only of the sides that face its own subdomains.
template <std::same_as<LocalSpace> Local = LocalSpace>
class ConstrainedSpace {
 public:
  /// Collective. `previous`, if not null, has the same options, and lends each Q_k that has not changed.
  template <ScalarType Scalar>
  ConstrainedSpace(MortarParts<Scalar>& parts, const MortarOperatorOptions& options,
                   MultiplierRule multipliers, const Team& team, const Comm& comm,
                   const ConstrainedSpace* previous = nullptr)
      : options_(options),
        multipliers_(std::move(multipliers)),
        first_subdomains_(rank_offsets(comm, count(parts.values))),
        local_(parts.values.size()) {
    std::vector<SideFacts> first(local_.size() + 1);
    for (int k = 0; k < count(local_); ++k) {
      first[k + 1].first_row = first[k].first_row + parts.values[k].matrix.rows;
      first[k + 1].number = first[k].number + count(parts.geometry[k].sides);
    }
    const auto first_rows = rank_offsets(comm, first.back().first_row);
    global_rows_ = first_rows.back();
    const GlobalIndex sides_before = rank_offsets(comm, first.back().number)[comm.rank()];
    for_each_numbered(comm, team, count(local_), first_subdomains_[comm.rank()], [&](int k) {
      check_subdomain(parts.values[k], parts.geometry[k], options.block_size);
      first[k].subdomain = first_subdomains_[comm.rank()] + k;
      first[k].first_row += first_rows[comm.rank()];
      first[k].number += sides_before;
      local_[k].first_row = first[k].first_row;
      local_[k].prints = fingerprints_of(parts.geometry[k]);
      first[k].grid_fingerprint = local_[k].prints.grid;
      local_[k].sides =
          read_sides(parts.values[k], parts.geometry[k], first[k], first_subdomains_.back(), options);
      local_[k].listed_sides = count(parts.geometry[k].sides);
      local_[k].unknown_of.assign(parts.values[k].matrix.rows, 0);
    });
    couple(parts.geometry, team, comm, previous);
  }

  [[nodiscard]] const MortarOperatorOptions& options() const { return options_; }
  [[nodiscard]] const MultiplierRule& multipliers() const { return multipliers_; }
  [[nodiscard]] GlobalIndex first_subdomain(int rank) const { return first_subdomains_[rank]; }
  [[nodiscard]] GlobalIndex global_rows() const { return global_rows_; }
  [[nodiscard]] int subdomains() const { return count(local_); }
  [[nodiscard]] const LocalSpace& operator[](int k) const { return local_[k]; }

  /// For each subdomain its twin in `other`: the one on this rank with the same grid, whatever its number.
  /// It is -1 if there is none, or if `other` is null. No two have the same twin.
  [[nodiscard]] std::vector<int> twins_in(const ConstrainedSpace* other) const {
    std::multimap<std::uint64_t, int> unclaimed;
    for (int k = 0; other != nullptr && k < other->subdomains(); ++k)
      unclaimed.emplace((*other)[k].prints.grid, k);
    std::vector<int> twins(local_.size(), -1);
    for (int k = 0; k < subdomains(); ++k) {
      const auto [first, last] = unclaimed.equal_range(local_[k].prints.grid);
      if (first != last) twins[k] = unclaimed.extract(first).mapped();
    }
    return twins;
  }

 private:
  /// Collective.
  void couple(const std::vector<SubdomainGeometry>& geometry, const Team& team, const Comm& comm,
              const ConstrainedSpace* previous) {
    const std::vector<std::vector<Side>> facing = exchange_sides(comm);
    const auto for_each = [&](const auto& work) {
      collectively(comm, [&] { team.for_each(subdomains(), [&](int k, int) { work(k); }); });
    };
    for_each([&](int k) { choose_masters(local_[k], facing[k]); });
    const OnlyTeamThreads only;
    const Factorizer<double> factorize = GeneralSolvers<double>::choose(LocalSolver::automatic);
    const std::vector<int> twins = twins_in(previous);
    for_each([&](int k) {
      number_unknowns(local_[k], geometry[k].dirichlet);
      local_[k].coupling_fingerprint = coupling_fingerprint_of(local_[k]);
      const Local* twin = twins[k] < 0 ? nullptr : &previous->local_[twins[k]];
      if (twin == nullptr || !local_[k].couples_like(*twin)) return form_switching(local_[k], factorize);
      local_[k].switching = twin->switching;
      local_[k].transfers = twin->transfers;
    });
  }

  [[nodiscard]] std::uint64_t coupling_fingerprint_of(const Local& local) const {
    Fingerprint print;
    print.add_one(local.prints.grid).add(local.unknown_of).add(local.is_fixed);
    for (const auto& master : local.masters) {
      print.add_one(master ? master->grid_fingerprint : 0);
      if (master)
        print.add_one(
            position_among(local.indices, master->index_of(master->nodes[0], 0, options_.block_size)));
    }
    return print.value();
  }

  /// Collective. For each subdomain, the sides of others that name it.
  [[nodiscard]] std::vector<std::vector<Side>> exchange_sides(const Comm& comm) const {
    std::vector<MessageBuffer> messages(comm.size());
    for (const Local& local : local_) {
      for (const auto& side : local.sides) {
        if (!side.is_outer()) side.pack(messages[range_of(first_subdomains_, side.neighbour)]);
      }
    }
    std::vector<std::vector<Side>> facing(local_.size());
    for (MessageBuffer received = MessageBuffer::exchange(comm, std::move(messages)); !received.at_end();) {
      Side side;
      side.unpack(received);
      facing[side.neighbour - first_subdomains_[comm.rank()]].push_back(std::move(side));
    }
    return facing;
  }

  void choose_masters(Local& local, const auto& facing) const {
    local.masters.resize(local.sides.size());
    for (int s = 0; s < count(local.sides); ++s) {
      auto& side = local.sides[s];
      if (!side.is_outer()) {
        const Side& other = counterpart(side, local.sides, facing);
        if (!is_master(side, other, options_.master)) local.masters[s] = other;
      }
      side.role = local.masters[s] ? MortarRole::slave : MortarRole::master;
    }
  }

  void number_unknowns(Local& local, const std::vector<int>& dirichlet) const {
    const int fields = options_.block_size;
    std::vector<GlobalIndex>& indices = local.indices;
    for (int s = 0; s < count(local.sides); ++s) {
      if (!local.masters[s]) continue;
      for (const int row : local.sides[s].inner_rows(fields)) local.unknown_of[row] = -1;
      for (const SideNode& node : local.masters[s]->nodes) {
        for (int f = 0; f < fields; ++f) indices.push_back(local.masters[s]->index_of(node, f, fields));
      }
    }
    for (int i = 0; i < count(local.unknown_of); ++i) {
      if (local.unknown_of[i] == 0) indices.push_back(local.first_row + i);
    }
    indices = distinct_indices({indices});
    for (int i = 0; i < count(local.unknown_of); ++i)
      local.unknown_of[i] = position_among(indices, local.first_row + i);
    local.is_fixed.assign(indices.size(), false);
    for (const int row : dirichlet) local.is_fixed[local.unknown_of[row]] = true;
    for (const auto& master : local.masters) {
      if (!master) continue;
      for (const int row : master->dirichlet)
        local.is_fixed[position_among(indices, master->first_row + row)] = true;
    }
  }

  void form_switching(Local& local, const Factorizer<double>& factorize) const {
    const int fields = options_.block_size;
    std::vector<CsrMatrix<double>> projections(local.sides.size());
    local.transfers.resize(local.sides.size());
    for (int s = 0; s < count(local.sides); ++s) {
      if (!local.masters[s]) continue;
      const auto& slave = local.sides[s];
      const auto& master = *local.masters[s];
      const GridIntersection intersection(slave, master, options_.tolerance);
      projections[s] = MortarConstraint(slave, master, intersection, multipliers_).solved(factorize);
      local.transfers[s] = intersection.transfer(slave, master);
    }
    local.switching =
        CsrMatrix<double>::from_entries(count(local.unknown_of), count(local.indices), [&](auto&& visit) {
          for (int i = 0; i < count(local.unknown_of); ++i) {
            if (local.unknown_of[i] >= 0) visit(i, local.unknown_of[i], 1);
          }
          for (int s = 0; s < count(local.sides); ++s) {
            if (!local.masters[s]) continue;
            const std::vector<int> rows = local.sides[s].inner_rows(fields);
            std::vector<int> columns;
            for (const Side* side : {&local.sides[s], &*local.masters[s]}) {
              for (const SideNode& node : side->nodes)
                columns.push_back(position_among(local.indices, side->index_of(node, 0, fields)));
            }
            projections[s].for_each([&](int i, int j, double value) {
              for (int f = 0; f < fields; ++f) visit(rows[i * fields + f], columns[j] + f, value);
            });
          }
        });
  }

  MortarOperatorOptions options_;
  MultiplierRule multipliers_;
  std::vector<GlobalIndex> first_subdomains_;  // of each rank, then the total
  GlobalIndex global_rows_ = 0;                // of all subdomains
  std::vector<Local> local_;
};

}  // namespace septum::detail
