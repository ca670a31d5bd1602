#pragma once

#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/detail/decomposition/graph_partition.hpp>
#include <septum/fem/carp_reader.hpp>
#include <septum/fem/generators.hpp>
#include <septum/fem/refine.hpp>

namespace bench {

inline Eigen::VectorXd random_vector(Eigen::Index size, int seed = 0) {
  Eigen::VectorXd v(size);
  for (int i = 0; i < size; ++i) v[i] = septum::detail::noise(seed * size + i);
  return v;
}

/// One step of the bidomain equations on a mesh, with a random right-hand side of mean zero.
struct System {
  static constexpr double dt = 0.05;

  septum::Mesh mesh;
  /// The subdomain of each element.
  std::vector<int> parts = {};
  double partition_seconds = 0;
  /// Whether the nodes are in lexicographic order, which needs no improving.
  bool is_ordered = false;

  [[nodiscard]] septum::BidomainElements elements() const { return {mesh, dt}; }

  [[nodiscard]] Eigen::VectorXd rhs(int seed = 0) const {
    const Eigen::VectorXd b = random_vector(2 * mesh.node_count(), seed);
    return b.array() - b.mean();
  }
};

/// A cube of Q1 elements in boxes^3 subdomains of side^3.
inline System slab(int boxes, int side = 8) {
  const int n = side * boxes;
  System system{septum::slab({.size = septum::Point::Constant(0.01 * n), .cells = {n, n, n}})};
  system.parts = septum::box_partition(system.mesh, {boxes, boxes, boxes});
  system.is_ordered = true;
  return system;
}

inline System from_file(const std::string& base, int refinements) {
  return {septum::refine(septum::read_carp(base), refinements)};
}

/// Which nodes share an element, each node with itself included.
inline septum::detail::Graph node_graph(const septum::Mesh& mesh) {
  const int n = static_cast<int>(mesh.node_count());
  const auto pattern = septum::detail::CsrMatrix<float>::from_entries(n, n, [&](auto&& visit) {
    for (septum::GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      for (const auto a : mesh.nodes(e)) {
        for (const auto b : mesh.nodes(e)) visit(static_cast<int>(a), static_cast<int>(b), 0);
      }
    }
  });
  return {pattern.offsets, pattern.columns};
}

/// The nodes in reverse Cuthill-McKee order, which is kind to the peers' caches and smoothers.
inline std::vector<int> cuthill_mckee(const septum::detail::Graph& graph) {
  const auto degree = [&](int v) { return graph.neighbours(v).size(); };
  std::vector<int> seeds(graph.vertices());
  std::iota(seeds.begin(), seeds.end(), 0);
  // The second search starts where the first one ended, at the rim of the mesh.
  for (int search = 0; search < 2; ++search) {
    std::vector<int> order;
    std::vector<bool> seen(seeds.size(), false);
    const auto reach = [&](int v) {
      if (!seen[v]) order.push_back(v);
      seen[v] = true;
    };
    std::size_t next = 0;
    for (const int seed : seeds) {
      for (reach(seed); next < order.size(); ++next) {
        const auto first = std::ssize(order);
        std::ranges::for_each(graph.neighbours(order[next]), reach);
        std::ranges::sort(order.begin() + first, order.end(), {}, degree);
      }
    }
    seeds.assign(order.rbegin(), order.rend());
  }
  return seeds;
}

}  // namespace bench
