#pragma once

#include <algorithm>
#include <cmath>
#include <set>

#include <septum/fem/interface_mass.hpp>

namespace septum {
namespace detail {

inline std::vector<bool> nodes_between_parts(const Mesh& mesh, std::span<const int> parts) {
  std::vector<GlobalIndex> seen_in(mesh.node_count(), -1);
  std::vector<bool> shared(mesh.node_count(), false);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    for (const GlobalIndex node : mesh.nodes(e)) {
      const GlobalIndex other = std::exchange(seen_in[node], e);
      if (other >= 0 && parts[other] != parts[e]) shared[node] = true;
    }
  }
  return shared;
}

inline std::vector<std::vector<GlobalIndex>> facets_of(const Mesh& mesh, GlobalIndex e) {
  std::vector<std::vector<GlobalIndex>> all;
  for_each_facet(mesh.kind(e), [&](const ElementFace& corners) {
    all.emplace_back();
    for (const int corner : corners) {
      if (corner >= 0) all.back().push_back(mesh.nodes(e)[corner]);
    }
  });
  return all;
}

inline void add_facet_mass(const Mesh& mesh, const std::vector<GlobalIndex>& facet, double weight,
                           std::vector<Eigen::Triplet<double, GlobalIndex>>& entries) {
  const FiniteElement::Matrix mass = weight * mesh.element_on(facet_kind(facet.size()), facet).mass();
  for (int a = 0; a < count(facet); ++a) {
    for (int b = 0; b < count(facet); ++b) entries.emplace_back(facet[a], facet[b], mass(a, b));
  }
}

}  // namespace detail

SEPTUM_INLINE InterfaceMass::InterfaceMass(const Mesh& mesh, std::span<const int> parts,
                                           std::span<const double> weights)
    : point_mass_(mesh.node_count(), 0.0) {
  if (std::ssize(parts) != mesh.element_count())
    detail::fail("there are ", parts.size(), " part numbers for ", mesh.element_count(), " elements");
  if (!weights.empty() && weights.size() != parts.size())
    detail::fail("there are ", weights.size(), " weights for ", mesh.element_count(), " elements");
  std::map<int, GlobalIndex> number;
  for (const int part : parts) number[part];
  for (GlobalIndex next = 0; auto& entry : number) entry.second = next++;

  const std::vector<bool> shared = detail::nodes_between_parts(mesh, parts);
  const auto is_shared = [&](GlobalIndex node) { return shared[node]; };
  std::map<std::vector<GlobalIndex>, std::set<GlobalIndex>> sides;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    if (std::ranges::none_of(mesh.nodes(e), is_shared)) continue;
    const double dimension = detail::topology(mesh.kind(e)).dimension;
    const double weight = weights.empty() ? 1 : weights[e];
    const double section = weight * std::pow(mesh.element(e).measure(), 1 - 1 / dimension) / dimension;
    for (const GlobalIndex node : mesh.nodes(e)) point_mass_[node] = std::max(point_mass_[node], section);
    for (const std::vector<GlobalIndex>& facet : detail::facets_of(mesh, e)) {
      if (!std::ranges::all_of(facet, is_shared)) continue;
      std::vector<GlobalIndex> key = facet;
      std::ranges::sort(key);
      const GlobalIndex own = number[parts[e]];
      if (!sides[key].insert(own).second) continue;
      for (const GlobalIndex other : sides[key]) {
        if (other != own) detail::add_facet_mass(mesh, facet, weight, entries_[std::minmax(own, other)]);
      }
    }
  }
}

SEPTUM_INLINE Eigen::SparseMatrix<double> InterfaceMass::operator()(
    GlobalIndex subdomain, GlobalIndex neighbour, std::span<const GlobalIndex> nodes) const {
  const auto place = [&](GlobalIndex node) {
    const auto found = std::ranges::lower_bound(nodes, node);
    if (found == nodes.end() || *found != node)
      detail::fail("the interface mass was built for another mesh or partition: node ", node, " is missing");
    return static_cast<int>(found - nodes.begin());
  };
  if (neighbour < 0) detail::fail("the interface mass is for subdomains that do not overlap");
  std::vector<Eigen::Triplet<double>> triplets;
  std::vector<bool> covered(nodes.size(), false);
  if (const auto found = entries_.find(std::minmax(subdomain, neighbour)); found != entries_.end()) {
    for (const Entry& entry : found->second) {
      triplets.emplace_back(place(entry.row()), place(entry.col()), entry.value());
      covered[triplets.back().row()] = true;
    }
  }
  for (int a = 0; a < detail::count(nodes); ++a) {
    if (!covered[a]) triplets.emplace_back(a, a, point_mass_.at(nodes[a]));
  }
  Eigen::SparseMatrix<double> mass(detail::count(nodes), detail::count(nodes));
  mass.setFromTriplets(triplets.begin(), triplets.end());
  return mass;
}

}  // namespace septum
