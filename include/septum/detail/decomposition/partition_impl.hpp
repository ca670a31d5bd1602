#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <septum/decomposition/decompose_elements.hpp>
#include <septum/detail/decomposition/element_graph.hpp>
#include <septum/detail/decomposition/multilevel_partition.hpp>

namespace septum::detail {

inline int fastest_subdomain_count(const ElementGraph& mesh, int block_size) {
  const double nodes_per_part =
      (mesh.is_solid() ? solid_subdomain_unknowns : surface_subdomain_unknowns) / block_size;
  return std::max(
      1, static_cast<int>(std::lround(mesh.nodes() / std::max(nodes_per_part, min_subdomain_nodes))));
}

SEPTUM_INLINE std::vector<int> partition_elements(const Connectivity& elements,
                                                  const DecompositionOptions& options, const Comm& comm) {
  const Team team = checked_team(options, comm);
  std::vector<int> parts;
  collectively(comm, [&] {
    elements.check();
    if (options.subdomains < 0)
      fail("subdomains is ", options.subdomains, "; give a positive number, or 0 for the default");
    const ElementGraph mesh(elements, team);
    const int wanted =
        options.subdomains > 0 ? options.subdomains : fastest_subdomain_count(mesh, options.block_size);
    parts = options.subdomains > 0 || options.partitioner == Partitioner::metis
                ? partition_graph(mesh.graph(), wanted)
                : partition_quickly(mesh.graph(), wanted, team);
  });
  return parts;
}

}  // namespace septum::detail
