#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/emi_cut.hpp>
#include <septum/detail/cardiac/emi_layout.hpp>
#include <septum/detail/fem/mesh_queries.hpp>

namespace septum::detail {

/// Builds `layout.volume`, with the unknowns in the order of the subdomains, and a cell's before those of its
/// bath. Returns the unknown of each copy.
inline std::vector<GlobalIndex> cut_open(const Mesh& mesh, const Compartments& compartments,
                                         EmiLayout& layout) {
  std::vector<std::vector<int>> members(2 * static_cast<std::size_t>(layout.subdomains));
  for (int e = 0; e < local_size(mesh.element_count()); ++e) {
    layout.is_in_bath.push_back(compartments.of_element(e) == Compartments::bath);
    members[2 * layout.cut.of_element[e] + (layout.is_in_bath[e] ? 1 : 0)].push_back(e);
  }
  std::vector<GlobalIndex> unknown_of(compartments.copies(), -1);
  for (const int e : concatenate(std::move(members))) {
    for (const GlobalIndex node : mesh.nodes(e)) {
      GlobalIndex& unknown = unknown_of[compartments.copy_of(node, e)];
      if (unknown >= 0) continue;
      unknown = layout.volume.add_node(mesh.points()[node]);
      layout.original_nodes.push_back(node);
    }
  }
  std::vector<GlobalIndex> corners;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    corners.clear();
    for (const GlobalIndex node : mesh.nodes(e)) corners.push_back(unknown_of[compartments.copy_of(node, e)]);
    layout.volume.add_element(mesh.kind(e), corners, mesh.material(e));
  }
  return unknown_of;
}

template <std::invocable<GlobalIndex, GlobalIndex> Unknown>
JumpSurface surface_of(const EmiLayout& layout, Contacts contacts, const Unknown& unknown) {
  JumpSurface surface{Mesh(layout.volume.unit()), {}, {}};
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
  for (const auto& pair : pairs) surface.mesh.add_node(layout.volume.points()[pair[0]]);

  std::vector<GlobalIndex> corners;
  for (const auto& contact : contacts) {
    corners.clear();
    for_each_pair(contact, [&](const auto& pair) {
      corners.push_back(std::ranges::lower_bound(pairs, pair) - pairs.begin());
    });
    const auto [inner, outer] = contact.elements;
    surface.mesh.add_element(facet_kind(corners.size()), corners,
                             {.region = layout.volume.material(inner).region});
    surface.elements.push_back({inner, outer});
  }
  return surface;
}

SEPTUM_INLINE EmiLayout::EmiLayout(const Mesh& mesh, const EmiMeshOptions& options) : volume(mesh.unit()) {
  const Compartments compartments(mesh, options.bath_tags);
  std::vector<Compartments::Contact> contacts = compartments.contacts();
  const auto gaps = std::ranges::stable_partition(contacts, [&](const Compartments::Contact& contact) {
    return compartments.of_element(contact.elements[1]) == Compartments::bath;
  });
  const Contacts with_bath(contacts.begin(), gaps.begin());
  if (with_bath.empty()) {
    fail(
        "no cell shares a facet with the bath, so there is no membrane; the regions must share their nodes "
        "where they touch (in Gmsh: Coherence or BooleanFragments)");
  }
  cut = emi_cut(mesh, compartments, with_bath, options, options.subdomains == EmiSubdomains::joined);
  stepping_cut = options.subdomains == EmiSubdomains::automatic
                     ? emi_cut(mesh, compartments, with_bath, options, true)
                     : cut;
  subdomains = std::ranges::max(cut.of_element) + 1;
  cells = compartments.cells();
  const std::vector<GlobalIndex> unknown_of = cut_open(mesh, compartments, *this);
  const auto unknown = [&](GlobalIndex node, GlobalIndex e) {
    return unknown_of[compartments.copy_of(node, e)];
  };
  membranes = surface_of(*this, with_bath, unknown);
  junctions = surface_of(*this, {gaps.begin(), gaps.end()}, unknown);

  const MeshComponents components(mesh);
  pieces = count(components.sizes);
  for (const GlobalIndex node : original_nodes) piece_of.push_back(components.of_node[node]);
}

}  // namespace septum::detail
