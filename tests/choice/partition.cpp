#include <catch2/catch.hpp>

#include "choice/systems.hpp"

#include <septum/detail/decomposition/multilevel_partition.hpp>

namespace {

namespace detail = septum::detail;

detail::Graph graph_of(const choice::Sparse& a) {
  detail::Graph graph;
  for (Eigen::Index j = 0; j < a.outerSize(); ++j) {
    for (choice::Sparse::InnerIterator entry(a, j); entry; ++entry) {
      if (entry.row() != entry.col()) graph.targets.push_back(static_cast<int>(entry.index()));
    }
    graph.offsets.push_back(detail::count(graph.targets));
  }
  return graph;
}

std::vector<int> sizes_of(const std::vector<int>& parts) {
  std::vector<int> sizes(std::ranges::max(parts) + 1, 0);
  for (const int part : parts) ++sizes[part];
  return sizes;
}

}  // namespace

TEST_CASE("the threaded partitioner cuts a grid into compact parts of one size") {
  constexpr int side = 32;
  const int wanted = GENERATE(40, 64, 150);
  const detail::Graph graph =
      graph_of(choice::System{problems::finite_differences({side, side, side})}.shuffled(wanted).a);
  const std::vector<int> parts = detail::partition_quickly(graph, wanted, detail::Team(1));
  CHECK(parts == detail::partition_quickly(graph, wanted, detail::Team(3)));

  const std::vector<int> sizes = sizes_of(parts);
  CHECK(std::ssize(sizes) == wanted);
  CHECK(std::ranges::min(sizes) > 0.6 * graph.vertices() / wanted);
  CHECK(std::ranges::max(sizes) < 1.4 * graph.vertices() / wanted);
  const auto cut = [&](int parts_per_block) {
    int edges = 0;
    for (int v = 0; v < graph.vertices(); ++v) {
      for (const int w : graph.neighbours(v))
        edges += w < v && parts[v] / parts_per_block != parts[w] / parts_per_block ? 1 : 0;
    }
    return edges;
  };
  const double cut_of_cubes = 3 * (std::cbrt(wanted) - 1) * side * side;
  CHECK(cut(1) < 1.35 * cut_of_cubes);
  // Two ranks take half of the numbers each. They meet in a ragged plane, at worst across the cube's
  // diagonal.
  const double cut_across_diagonal = 2.25 * side * side;
  CHECK(cut(wanted / 2) < 1.5 * cut_across_diagonal);
}

TEST_CASE("a graph with hubs or without edges is partitioned too") {
  const detail::Graph graph =
      GENERATE(graph_of(choice::network(5000, 3)), graph_of(choice::Sparse(5000, 5000)));
  const std::vector<int> sizes = sizes_of(detail::partition_quickly(graph, 40, detail::Team(2)));
  CHECK(std::ssize(sizes) == Approx(40).epsilon(0.4));
  CHECK(std::ranges::min(sizes) > 0);
}
