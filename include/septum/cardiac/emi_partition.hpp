#pragma once

#include <algorithm>
#include <map>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <septum/cardiac/compartments.hpp>
#include <septum/decomposition/decompose_elements.hpp>

namespace septum {

/// Both give the same matrix.
enum class EmiSubdomains {
  /// Each cell and each part of the bath is a subdomain, and each side of a membrane or junction has half its
  /// term. This is the method of Goebel et al.
  separate,
  /// Each cell forms one with the part of the bath that it shares most facets with, and one side has the
  /// whole term. Where the parts wrap the cells, the membranes leave the interface, and a solve is much
  /// faster.
  joined,
};

struct EmiMeshOptions {
  /// The region tags of the extracellular space. Empty: the lowest tag in the mesh.
  std::vector<int> bath_tags = {};
  /// How many subdomains the bath is cut into, or 0 for the size that solves fastest.
  int bath_subdomains = 0;
  /// Your own cut: a part number for each element of the mesh. Those of the cells' elements are not read.
  std::vector<int> bath_parts = {};
  EmiSubdomains subdomains = EmiSubdomains::separate;
};

namespace detail {

/// The subdomain of each element. Each part of the bath follows its cell, so that the run of subdomains that
/// a rank gets are neighbours.
class EmiPartition {
 public:
  using Contacts = std::span<const Compartments::Contact>;

  static std::vector<int> of(const Mesh& mesh, const Compartments& compartments, Contacts membranes,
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

  /// For each cell, the parts that share more facets with it than with any other, the closest first. Those
  /// that touch no cell follow the last.
  static std::vector<std::vector<int>> followers_of_cells(const Compartments& compartments,
                                                          Contacts membranes, const std::vector<int>& parts) {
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
};

}  // namespace detail
}  // namespace septum
