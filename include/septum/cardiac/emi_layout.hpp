#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include <septum/cardiac/emi_partition.hpp>
#include <septum/fem/components.hpp>

namespace septum::detail {

/// Facets across which the potential jumps. Each has a cell on its inner side, and the bath or a later cell
/// on its outer side.
struct JumpSurface {
  /// Its regions are the tags of the inner cells, and its nodes are in the order of those cells.
  Mesh mesh;
  /// Of each node: inner, outer.
  std::vector<std::array<GlobalIndex, 2>> unknowns;
  /// Of each facet: who has each half of its term. The first has the inner cell.
  std::vector<std::array<int, 2>> subdomains;
};

/// The unknowns and the subdomains of the EMI model on a mesh.
struct EmiLayout {
  /// Node k carries unknown k.
  Mesh volume;
  JumpSurface membranes;
  JumpSurface junctions;
  std::vector<GlobalIndex> original_nodes;
  /// Of each element.
  std::vector<int> subdomain_of;
  std::vector<bool> is_in_bath;
  int subdomains = 0;
  int cells = 0;
  /// The connected piece of the uncut mesh that each unknown lies in.
  std::vector<int> piece_of;
  int pieces = 0;

  EmiLayout(const Mesh& mesh, const EmiMeshOptions& options) : volume(mesh.unit()) {
    const Compartments compartments(mesh, options.bath_tags);
    std::vector<Compartments::Contact> contacts = compartments.contacts();
    const auto gaps = std::ranges::stable_partition(contacts, [&](const Compartments::Contact& contact) {
      return compartments.of_element(contact.elements[1]) == Compartments::bath;
    });
    const std::span<const Compartments::Contact> with_bath(contacts.begin(), gaps.begin());
    if (with_bath.empty()) {
      fail(
          "no cell shares a facet with the bath, so there is no membrane; the regions must share their nodes "
          "where they touch (in Gmsh: Coherence or BooleanFragments)");
    }
    subdomain_of = EmiPartition::of(mesh, compartments, with_bath, options);
    subdomains = std::ranges::max(subdomain_of) + 1;
    cells = compartments.cells();
    const std::vector<GlobalIndex> unknown_of = cut(mesh, compartments);
    const auto unknown = [&](GlobalIndex node, GlobalIndex e) {
      return unknown_of[compartments.copy_of(node, e)];
    };
    membranes = surface_of(with_bath, unknown, options.subdomains);
    junctions = surface_of({gaps.begin(), gaps.end()}, unknown, options.subdomains);

    const MeshComponents components(mesh);
    pieces = count(components.sizes);
    for (const GlobalIndex node : original_nodes) piece_of.push_back(components.of_node[node]);
  }

 private:
  /// Builds `volume`, with the unknowns in the order of the subdomains, and a cell's before those of its
  /// bath. Returns the unknown of each copy.
  std::vector<GlobalIndex> cut(const Mesh& mesh, const Compartments& compartments) {
    std::vector<std::vector<int>> members(2 * static_cast<std::size_t>(subdomains));
    for (int e = 0; e < local_size(mesh.element_count()); ++e) {
      is_in_bath.push_back(compartments.of_element(e) == Compartments::bath);
      members[2 * subdomain_of[e] + (is_in_bath[e] ? 1 : 0)].push_back(e);
    }
    std::vector<GlobalIndex> unknown_of(compartments.copies(), -1);
    for (const int e : concatenate(std::move(members))) {
      for (const GlobalIndex node : mesh.nodes(e)) {
        GlobalIndex& unknown = unknown_of[compartments.copy_of(node, e)];
        if (unknown >= 0) continue;
        unknown = volume.add_node(mesh.points()[node]);
        original_nodes.push_back(node);
      }
    }
    std::vector<GlobalIndex> corners;
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      corners.clear();
      for (const GlobalIndex node : mesh.nodes(e))
        corners.push_back(unknown_of[compartments.copy_of(node, e)]);
      volume.add_element(mesh.kind(e), corners, mesh.material(e));
    }
    return unknown_of;
  }

  template <std::invocable<GlobalIndex, GlobalIndex> Unknown>
  [[nodiscard]] JumpSurface surface_of(std::span<const Compartments::Contact> contacts,
                                       const Unknown& unknown, EmiSubdomains layout) const {
    JumpSurface surface{Mesh(volume.unit()), {}, {}};
    const auto for_each_pair = [&](const Compartments::Contact& contact, const auto& visit) {
      for (const GlobalIndex node : contact.nodes) {
        if (node >= 0)
          visit(std::array{unknown(node, contact.elements[0]), unknown(node, contact.elements[1])});
      }
    };
    auto& pairs = surface.unknowns;
    for (const auto& contact : contacts)
      for_each_pair(contact, [&](const auto& pair) { pairs.push_back(pair); });
    std::ranges::sort(pairs);
    pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
    pairs.shrink_to_fit();
    for (const auto& pair : pairs) surface.mesh.add_node(volume.points()[pair[0]]);

    std::vector<GlobalIndex> corners;
    for (const auto& contact : contacts) {
      corners.clear();
      for_each_pair(contact, [&](const auto& pair) {
        corners.push_back(std::ranges::lower_bound(pairs, pair) - pairs.begin());
      });
      const auto [inner, outer] = contact.elements;
      surface.mesh.add_element(facet_kind(corners.size()), corners,
                               {.region = volume.material(inner).region});
      surface.subdomains.push_back(
          {subdomain_of[inner], subdomain_of[layout == EmiSubdomains::joined ? inner : outer]});
    }
    return surface;
  }
};

}  // namespace septum::detail
