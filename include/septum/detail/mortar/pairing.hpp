#pragma once

#include <algorithm>
#include <vector>

#include <septum/detail/mortar/side.hpp>

// Which side of the neighbour is the counterpart of a side, and which of the two is master. The two
// subdomains work this out each for itself, and agree.
namespace septum::detail {

/// Of the sides that pass `among`, the one most like `side` in place and size; or null.
const Side* nearest_side(const Side& side, const auto& sides, const auto& among) {
  const auto gap = [&](const Side& other) {
    return distance(side.centre, other.centre) + std::abs(side.size - other.size);
  };
  const Side* nearest = nullptr;
  for (const Side& other : sides) {
    if (among(other) && (nearest == nullptr || gap(other) < gap(*nearest))) nearest = &other;
  }
  return nearest;
}

/// `own` are the sides of the subdomain of `side`, and `facing` those of others that name it.
template <IsSide SideType>
const Side& counterpart(const SideType& side, const std::vector<SideType>& own,
                        const std::vector<SideType>& facing) {
  const auto is_ours = [&](const Side& other) { return other.neighbour == side.neighbour; };
  const auto is_theirs = [&](const Side& other) { return other.subdomain == side.neighbour; };
  const auto ours = std::ranges::count_if(own, is_ours);
  const auto theirs = std::ranges::count_if(facing, is_theirs);
  if (ours != theirs) {
    fail_between(side, {.subdomain = side.neighbour}, " do not meet: subdomain ", side.subdomain, " lists ",
                 ours, " side(s) toward the other, and subdomain ", side.neighbour, " lists ", theirs,
                 "; both must list each side that they have in common");
  }
  const Side& other = *nearest_side(side, facing, is_theirs);
  if (nearest_side(other, own, is_ours) != &side) {
    fail_between(side, other, " do not meet: ", text_of(side), ", centred at ", text_of(side.centre),
                 ", has no counterpart; both must divide their common boundary into the same sides");
  }
  if (other.dimension != side.dimension) {
    fail_between(side, other, " do not meet: one of ", text_of(side), " and ", text_of(other),
                 " is an edge and the other a face");
  }
  return other;
}

inline bool is_master_by_rule(const Side& side, const Side& other, MasterSide rule) {
  const auto [soft, stiff] = std::minmax(side.stiffness, other.stiffness);
  if (rule == MasterSide::automatic && soft > 0 && stiff > master_stiffness_ratio * soft)
    return side.stiffness == stiff;
  if (rule == MasterSide::lower_number || side.nodes.size() == other.nodes.size())
    return side.subdomain < other.subdomain;
  return (side.nodes.size() > other.nodes.size()) == (rule != MasterSide::coarser);
}

bool is_master(const IsSide auto& side, const Side& other, MasterSide rule) {
  if (side.role != MortarRole::automatic && side.role == other.role) {
    fail_between(side, other, " both claim the role of ",
                 side.role == MortarRole::master ? "master" : "slave", ", on ", text_of(side), " and ",
                 text_of(other), "; leave one automatic");
  }
  if (side.role != MortarRole::automatic) return side.role == MortarRole::master;
  if (other.role != MortarRole::automatic) return other.role == MortarRole::slave;
  if (side.has_inner_nodes() != other.has_inner_nodes()) return other.has_inner_nodes();
  return is_master_by_rule(side, other, rule);
}

}  // namespace septum::detail
