#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <map>
#include <queue>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/compartments.hpp>
#include <septum/detail/cardiac/emi_layout.hpp>
#include <septum/detail/cardiac/thresholds.hpp>
#include <septum/detail/fem/mesh_queries.hpp>

// How the cells and the bath are made into subdomains.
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

/// For each element, the cell that it lies in or whose membrane is nearest. The claims of the membranes'
/// facets spread from element to element, the nearest first. Returns nothing if that leaves a part too large,
/// as a thick bath or a long axon does.
inline std::vector<int> wrapping_parts(const Mesh& mesh, const Compartments& compartments,
                                       Contacts membranes) {
  std::vector<int> parts(mesh.element_count());
  std::vector<std::vector<int>> bath_at(mesh.node_count());
  for (int e = 0; e < count(parts); ++e) {
    parts[e] = compartments.of_element(e);
    if (parts[e] != Compartments::bath) continue;
    for (const GlobalIndex node : mesh.nodes(e)) bath_at[node].push_back(e);
  }
  using Claim = std::tuple<double, int, int>;  // a distance, an element and a facet
  std::priority_queue<Claim, std::vector<Claim>, std::greater<>> claims;
  std::vector<Point> centres(parts.size());
  for (int e = 0; e < count(parts); ++e) centres[e] = centre_of(mesh, mesh.nodes(e));
  std::vector<Point> sources;
  std::vector<double> nearest(parts.size(), std::numeric_limits<double>::max());
  const auto claim = [&](int e, int facet) {
    const double distance = (centres[e] - sources[facet]).squaredNorm();
    if (parts[e] == Compartments::bath && distance < nearest[e])
      claims.emplace(nearest[e] = distance, e, facet);
  };
  for (const auto& [nodes, elements] : membranes) {
    sources.push_back(centre_of(mesh, std::span(nodes.begin(), std::ranges::find(nodes, -1))));
    claim(static_cast<int>(elements[1]), count(sources) - 1);
  }
  while (!claims.empty()) {
    const auto [distance, e, facet] = claims.top();
    claims.pop();
    if (parts[e] != Compartments::bath) continue;
    parts[e] = compartments.of_element(membranes[facet].elements[0]);
    for (const GlobalIndex node : mesh.nodes(e)) {
      for (const int neighbour : bath_at[node]) claim(neighbour, facet);
    }
  }
  if (std::ranges::count(parts, Compartments::bath) > 0) return {};
  std::vector<GlobalIndex> sizes(compartments.cells(), 0);
  for (const int cell : parts) ++sizes[cell];
  if (std::ranges::max(sizes) * mesh.node_count() > max_wrapped_nodes * mesh.element_count()) return {};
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

/// Each part of the bath is numbered right after its cell, so that the consecutive subdomains that a rank
/// gets are neighbours.
inline EmiCut emi_cut(const Mesh& mesh, const Compartments& compartments, Contacts membranes,
                      const EmiMeshOptions& options, bool joins) {
  std::vector<int> parts;
  if (joins && options.bath_parts.empty() && options.bath_subdomains == 0)
    parts = wrapping_parts(mesh, compartments, membranes);
  if (parts.empty()) parts = bath_parts(mesh, compartments, options);
  const auto followers = followers_of_cells(compartments, membranes, parts);
  std::map<int, int> of_part;
  std::vector<int> of_cell;
  int subdomains = 0;
  for (const std::vector<int>& after : followers) {
    of_cell.push_back(subdomains);
    if (after.empty() || !joins) ++subdomains;
    for (const int part : after) of_part[part] = subdomains++;
  }
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const int compartment = compartments.of_element(e);
    parts[e] = compartment == Compartments::bath ? of_part[parts[e]] : of_cell[compartment];
  }
  return {std::move(parts), joins};
}

}  // namespace septum::detail
