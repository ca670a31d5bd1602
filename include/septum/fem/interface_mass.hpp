#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include <septum/fem/mesh.hpp>

namespace septum {

/// The mass matrices of the interfaces in a partitioned mesh, with lengths in cm, for Robin::mass. Subdomains
/// are the parts that are not empty, numbered in order, as by `decompose_elements`.
class InterfaceMass {
 public:
  InterfaceMass(const Mesh& mesh, std::span<const int> parts) : point_mass_(mesh.node_count(), 0.0) {
    if (std::ssize(parts) != mesh.element_count())
      detail::fail("there are ", parts.size(), " part numbers for ", mesh.element_count(), " elements");
    std::map<int, GlobalIndex> number;
    for (const int part : parts) number[part];
    for (GlobalIndex next = 0; auto& entry : number) entry.second = next++;

    const std::vector<bool> shared = shared_nodes(mesh, parts);
    const auto is_shared = [&](GlobalIndex node) { return shared[node]; };
    std::map<std::vector<GlobalIndex>, std::set<GlobalIndex>> sides;
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      if (std::ranges::none_of(mesh.nodes(e), is_shared)) continue;
      const double dimension = detail::topology(mesh.kind(e)).dimension;
      const double section = std::pow(mesh.element(e).measure(), 1 - 1 / dimension) / dimension;
      for (const GlobalIndex node : mesh.nodes(e)) point_mass_[node] = std::max(point_mass_[node], section);
      for (const std::vector<GlobalIndex>& facet : facets(mesh, e)) {
        if (!std::ranges::all_of(facet, is_shared)) continue;
        std::vector<GlobalIndex> key = facet;
        std::ranges::sort(key);
        const GlobalIndex own = number[parts[e]];
        if (!sides[key].insert(own).second) continue;
        for (const GlobalIndex other : sides[key]) {
          if (other != own) add(mesh, facet, entries_[std::minmax(own, other)]);
        }
      }
    }
  }

  /// The integrals of phi_a phi_b over the facets between two subdomains, on all the nodes that those share,
  /// ascending. A node on no such facet gets a diagonal entry of the same order.
  [[nodiscard]] Eigen::SparseMatrix<double> operator()(GlobalIndex subdomain, GlobalIndex neighbour,
                                                       std::span<const GlobalIndex> nodes) const {
    const auto place = [&](GlobalIndex node) {
      const auto found = std::ranges::lower_bound(nodes, node);
      if (found == nodes.end() || *found != node)
        detail::fail("the interface mass was built for another mesh or partition: node ", node,
                     " is missing");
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

 private:
  using Entry = Eigen::Triplet<double, GlobalIndex>;

  static std::vector<bool> shared_nodes(const Mesh& mesh, std::span<const int> parts) {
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

  static std::vector<std::vector<GlobalIndex>> facets(const Mesh& mesh, GlobalIndex e) {
    std::vector<std::vector<GlobalIndex>> all;
    detail::for_each_facet(mesh.kind(e), [&](const detail::ElementFace& corners) {
      all.emplace_back();
      for (const int corner : corners) {
        if (corner >= 0) all.back().push_back(mesh.nodes(e)[corner]);
      }
    });
    return all;
  }

  static void add(const Mesh& mesh, const std::vector<GlobalIndex>& facet, std::vector<Entry>& entries) {
    const FiniteElement::Matrix mass = mesh.element_on(detail::facet_kind(facet.size()), facet).mass();
    for (int a = 0; a < detail::count(facet); ++a) {
      for (int b = 0; b < detail::count(facet); ++b) entries.emplace_back(facet[a], facet[b], mass(a, b));
    }
  }

  std::map<std::pair<GlobalIndex, GlobalIndex>, std::vector<Entry>> entries_;
  std::vector<double> point_mass_;
};

}  // namespace septum
