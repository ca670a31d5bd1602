#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/cardiac/compartments.hpp>
#include <septum/decomposition/decompose_elements.hpp>
#include <septum/fem/components.hpp>

namespace septum {

struct EmiMeshOptions {
  /// The region tags of the extracellular space. Empty: the lowest tag in the mesh.
  std::vector<int> bath_tags = {};
  /// How many subdomains the bath is cut into, or 0 for the size that solves fastest.
  int bath_subdomains = 0;
  /// Your own cut: a part number for each element of the mesh. Those of the cells' elements are not read.
  std::vector<int> bath_parts = {};
};

namespace detail {

/// Facets across which the potential jumps. Each has a cell on its inner side, and the bath or a later cell
/// on its outer side.
struct JumpSurface {
  /// Its regions are the tags of the inner cells, and its nodes are in the order of those cells.
  Mesh mesh;
  /// Of each node: inner, outer.
  std::vector<std::array<GlobalIndex, 2>> unknowns;
  /// Of each facet: inner, outer.
  std::vector<std::array<int, 2>> subdomains;
};

/// The unknowns and the subdomains of the EMI model on a mesh.
struct EmiLayout {
  /// Node k carries unknown k.
  Mesh volume;
  JumpSurface membranes;
  JumpSurface junctions;
  std::vector<GlobalIndex> original_nodes;
  std::vector<int> subdomain_of;
  std::vector<bool> is_cell;  // of each subdomain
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
    number_subdomains(compartments, with_bath, bath_parts(mesh, compartments, options));
    const std::vector<GlobalIndex> unknown_of = cut(mesh, compartments);
    const auto unknown = [&](GlobalIndex node, GlobalIndex e) {
      return unknown_of[compartments.copy_of(node, e)];
    };
    membranes = surface_of(with_bath, unknown);
    junctions = surface_of({gaps.begin(), gaps.end()}, unknown);

    const MeshComponents components(mesh);
    pieces = count(components.sizes);
    for (const GlobalIndex node : original_nodes) piece_of.push_back(components.of_node[node]);
  }

 private:
  static std::vector<int> bath_parts(const Mesh& mesh, const Compartments& compartments,
                                     const EmiMeshOptions& options) {
    if (!options.bath_parts.empty()) {
      if (std::ssize(options.bath_parts) != mesh.element_count())
        fail("bath_parts has ", options.bath_parts.size(), " numbers for ", mesh.element_count(),
             " elements");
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

  /// Each part of the bath follows the first cell that it touches, so that the run of subdomains that a rank
  /// gets has both kinds, and they are neighbours.
  void number_subdomains(const Compartments& compartments, std::span<const Compartments::Contact> with_bath,
                         const std::vector<int>& parts) {
    std::map<int, int> of_part;  // first that cell, then the subdomain
    for (GlobalIndex e = 0; e < std::ssize(parts); ++e) {
      if (compartments.of_element(e) == Compartments::bath)
        of_part.try_emplace(parts[e], compartments.cells() - 1);
    }
    for (const Compartments::Contact& contact : with_bath) {
      int& cell = of_part[parts[contact.elements[1]]];
      cell = std::min(cell, compartments.of_element(contact.elements[0]));
    }
    std::vector<std::vector<int>> followers(compartments.cells());
    for (const auto& [part, cell] : of_part) followers[cell].push_back(part);
    std::vector<int> of_cell;
    for (const std::vector<int>& after : followers) {
      of_cell.push_back(count(is_cell));
      is_cell.push_back(true);
      for (const int part : after) {
        of_part[part] = count(is_cell);
        is_cell.push_back(false);
      }
    }
    for (GlobalIndex e = 0; e < std::ssize(parts); ++e) {
      const int compartment = compartments.of_element(e);
      subdomain_of.push_back(compartment == Compartments::bath ? of_part[parts[e]] : of_cell[compartment]);
    }
  }

  /// Builds `volume`, with the unknowns in the order of the subdomains. Returns the unknown of each copy.
  std::vector<GlobalIndex> cut(const Mesh& mesh, const Compartments& compartments) {
    std::vector<std::vector<int>> members(is_cell.size());
    for (int e = 0; e < local_size(mesh.element_count()); ++e) members[subdomain_of[e]].push_back(e);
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
                                       const Unknown& unknown) const {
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

    constexpr std::array kinds{ElementKind::line, ElementKind::triangle, ElementKind::quadrilateral};
    std::vector<GlobalIndex> corners;
    for (const auto& contact : contacts) {
      corners.clear();
      for_each_pair(contact, [&](const auto& pair) {
        corners.push_back(std::ranges::lower_bound(pairs, pair) - pairs.begin());
      });
      const auto [inner, outer] = contact.elements;
      surface.mesh.add_element(kinds.at(corners.size() - 2), corners,
                               {.region = volume.material(inner).region});
      surface.subdomains.push_back({subdomain_of[inner], subdomain_of[outer]});
    }
    return surface;
  }
};

}  // namespace detail
}  // namespace septum
