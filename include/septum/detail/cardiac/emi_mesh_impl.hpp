#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/compartments.hpp>
#include <septum/detail/cardiac/emi_layout.hpp>
#include <septum/detail/fem/mesh_queries.hpp>

namespace septum::detail {

using Contacts = std::span<const Compartments::Contact>;

/// The part of the bath that each of its elements lies in.
inline std::vector<int> bath_parts(const Mesh& mesh, const Compartments& compartments,
                                   const EmiMeshOptions& options) {
  if (!options.bath_parts.empty()) {
    if (std::ssize(options.bath_parts) != mesh.element_count())
      fail("bath_parts has ", options.bath_parts.size(), " numbers for ", mesh.element_count(), " elements");
    if (options.bath_subdomains != 0) fail("give bath_parts or bath_subdomains, not both");
    return options.bath_parts;
  }
  if (options.bath_subdomains < 0)
    fail("the bath cannot have ", options.bath_subdomains, " subdomains; give 0 for the default");
  std::vector<int> parts(mesh.element_count(), 0);
  if (options.bath_subdomains == 1) return parts;
  std::vector<GlobalIndex> members;
  std::vector<GlobalIndex> nodes;
  std::vector<GlobalIndex> offsets{0};
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    if (compartments.of_element(e) != Compartments::bath) continue;
    members.push_back(e);
    nodes.insert(nodes.end(), mesh.nodes(e).begin(), mesh.nodes(e).end());
    offsets.push_back(std::ssize(nodes));
  }
  const std::vector<int> found = septum::partition_elements(
      Connectivity(nodes, offsets), {.subdomains = options.bath_subdomains, .threads = 1});
  for (std::size_t k = 0; k < members.size(); ++k) parts[members[k]] = found[k];
  return parts;
}

/// For each cell, the parts that share more facets with it than with any other, the closest first. Those
/// that touch no cell follow the last.
inline std::vector<std::vector<int>> followers_of_cells(const Compartments& compartments, Contacts membranes,
                                                        const std::vector<int>& parts) {
  std::map<int, std::map<int, int>> shared;  // by part, then by cell
  for (GlobalIndex e = 0; e < std::ssize(parts); ++e) {
    if (compartments.of_element(e) == Compartments::bath)
      shared[parts[e]].try_emplace(compartments.cells() - 1, 0);
  }
  for (const auto& [nodes, elements] : membranes)
    ++shared[parts[elements[1]]][compartments.of_element(elements[0])];
  std::vector<std::tuple<int, int, int>> order;
  order.reserve(shared.size());
  for (const auto& [part, by_cell] : shared) {
    const auto& [cell, facets] =
        *std::ranges::max_element(by_cell, {}, [](const auto& entry) { return entry.second; });
    order.emplace_back(cell, -facets, part);
  }
  std::ranges::sort(order);
  std::vector<std::vector<int>> followers(compartments.cells());
  for (const auto& [cell, distance, part] : order) followers[cell].push_back(part);
  return followers;
}

/// The subdomain of each element. Each part of the bath is numbered right after its cell, so that the
/// consecutive subdomains that a rank gets are neighbours.
inline std::vector<int> emi_partition(const Mesh& mesh, const Compartments& compartments, Contacts membranes,
                                      const EmiMeshOptions& options) {
  std::vector<int> parts = bath_parts(mesh, compartments, options);
  const auto followers = followers_of_cells(compartments, membranes, parts);
  std::map<int, int> of_part;
  std::vector<int> of_cell;
  int subdomains = 0;
  for (const std::vector<int>& after : followers) {
    of_cell.push_back(subdomains);
    if (after.empty() || options.subdomains == EmiSubdomains::separate) ++subdomains;
    for (const int part : after) of_part[part] = subdomains++;
  }
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const int compartment = compartments.of_element(e);
    parts[e] = compartment == Compartments::bath ? of_part[parts[e]] : of_cell[compartment];
  }
  return parts;
}

/// Builds `layout.volume`, with the unknowns in the order of the subdomains, and a cell's before those of its
/// bath. Returns the unknown of each copy.
inline std::vector<GlobalIndex> cut_open(const Mesh& mesh, const Compartments& compartments,
                                         EmiLayout& layout) {
  std::vector<std::vector<int>> members(2 * static_cast<std::size_t>(layout.subdomains));
  for (int e = 0; e < local_size(mesh.element_count()); ++e) {
    layout.is_in_bath.push_back(compartments.of_element(e) == Compartments::bath);
    members[2 * layout.subdomain_of[e] + (layout.is_in_bath[e] ? 1 : 0)].push_back(e);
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
JumpSurface surface_of(const EmiLayout& layout, Contacts contacts, const Unknown& unknown,
                       EmiSubdomains split) {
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
    surface.subdomains.push_back(
        {layout.subdomain_of[inner], layout.subdomain_of[split == EmiSubdomains::joined ? inner : outer]});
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
  subdomain_of = emi_partition(mesh, compartments, with_bath, options);
  subdomains = std::ranges::max(subdomain_of) + 1;
  cells = compartments.cells();
  const std::vector<GlobalIndex> unknown_of = cut_open(mesh, compartments, *this);
  const auto unknown = [&](GlobalIndex node, GlobalIndex e) {
    return unknown_of[compartments.copy_of(node, e)];
  };
  membranes = surface_of(*this, with_bath, unknown, options.subdomains);
  junctions = surface_of(*this, {gaps.begin(), gaps.end()}, unknown, options.subdomains);

  const MeshComponents components(mesh);
  pieces = count(components.sizes);
  for (const GlobalIndex node : original_nodes) piece_of.push_back(components.of_node[node]);
}

}  // namespace septum::detail
