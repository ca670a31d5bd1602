#pragma once

#include <algorithm>
#include <map>
#include <numeric>
#include <span>
#include <vector>

#include <septum/detail/decomposition/interface.hpp>

namespace septum::detail {

/// Which subdomains meet, and where. Two subdomains are linked on all the unknowns that they share, so at a
/// cross point each is linked to every other. Each side of a link has a slot for each of its unknowns.
///
/// A vector of slots runs subdomain by subdomain, then by neighbour, then by global index.
class RobinLinks {
 public:
  struct Link {
    GlobalIndex neighbour;
    /// Among the slots of its own subdomain.
    int first;
    std::vector<GlobalIndex> indices;
  };

  /// Collective.
  template <ScalarType Scalar>
  explicit RobinLinks(const DistributedMatrix<Scalar>& a) : sides_(find_sides(a)), opposite_(connect(a)) {}

  [[nodiscard]] int size() const { return opposite_.owned_size(); }
  [[nodiscard]] const std::vector<Link>& links(int k) const { return sides_[k].links; }

  /// The row of subdomain k that each of its slots stands for.
  [[nodiscard]] std::span<const int> rows(int k) const { return sides_[k].rows; }

  /// Subdomain k's part of a vector of slots.
  template <class T>
  [[nodiscard]] std::span<T> part(int k, std::span<T> slots) const {
    return slots.subspan(sides_[k].first, sides_[k].rows.size());
  }

  /// Distributing a vector of slots hands each slot the value on the other side of its link.
  [[nodiscard]] const Restriction& opposite() const { return opposite_; }

 private:
  struct Side {
    int first = 0;
    std::vector<Link> links;
    std::vector<int> rows;
  };

  /// Where the slots of a link begin, counted through all ranks.
  struct Address {
    GlobalIndex to;
    GlobalIndex from;
    GlobalIndex first;
  };

  template <ScalarType Scalar>
  static std::vector<Side> find_sides(const DistributedMatrix<Scalar>& a) {
    const Interface interface(a);
    std::vector<Side> sides(a.subdomains());
    a.team().for_each(a.subdomains(), [&](int k, int) {
      std::map<GlobalIndex, std::vector<Record>> shared;
      auto row = interface.local(k).rows.begin();
      for (const int c : interface.local(k).classes) {
        for (const GlobalIndex index : interface.classes()[c].indices) {
          for (const GlobalIndex other : interface.classes()[c].subdomains) {
            if (other != a.subdomain_number(k)) shared[other].push_back({index, *row});
          }
          ++row;
        }
      }
      for (auto& [neighbour, unknowns] : shared) {
        std::sort(unknowns.begin(), unknowns.end());
        sides[k].links.push_back({neighbour, count(sides[k].rows), {}});
        for (const Record& unknown : unknowns) {
          sides[k].links.back().indices.push_back(unknown.key);
          sides[k].rows.push_back(static_cast<int>(unknown.value));
        }
      }
    });
    return sides;
  }

  /// Numbers the slots, and tells each neighbour the numbers that face it.
  template <ScalarType Scalar>
  Restriction connect(const DistributedMatrix<Scalar>& a) {
    GlobalIndex slots = 0;
    for (Side& side : sides_) {
      side.first = static_cast<int>(slots);
      slots += count(side.rows);
    }
    const std::vector<GlobalIndex> offsets = rank_offsets(a.comm(), slots);
    std::vector<std::vector<Address>> messages(a.comm().size());
    for (int k = 0; k < count(sides_); ++k) {
      for (const Link& link : links(k)) {
        messages[a.rank_of(link.neighbour)].push_back(
            {link.neighbour, a.subdomain_number(k), offsets[a.comm().rank()] + sides_[k].first + link.first});
      }
    }
    IndexMaps facing(sides_.size());
    for (int k = 0; k < count(sides_); ++k) facing[k].resize(rows(k).size());
    for (const Address& address : concatenate(all_to_all(a.comm(), std::move(messages)))) {
      const auto k = static_cast<int>(address.to - a.subdomain_number(0));
      const Link& link = *std::ranges::lower_bound(links(k), address.from, {}, &Link::neighbour);
      std::iota(facing[k].begin() + link.first, facing[k].begin() + link.first + count(link.indices),
                address.first);
    }
    return {facing, a.comm(), a.team(), by_ranges(offsets)};
  }

  std::vector<Side> sides_;
  Restriction opposite_;
};

}  // namespace septum::detail
