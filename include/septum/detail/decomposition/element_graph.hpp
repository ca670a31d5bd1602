#pragma once

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include <septum/decomposition/connectivity.hpp>
#include <septum/detail/core/team.hpp>
#include <septum/detail/decomposition/graph_partition.hpp>

namespace septum::detail {

/// Which elements share a facet, worked out from their node numbers alone.
///
/// An element's facets are taken to have as many nodes as it shares with its closest neighbour, and at most
/// three: one for lines, two for triangles and quadrilaterals, three or more for solids.
class ElementGraph {
 public:
  ElementGraph(const Connectivity& elements, const Team& team) : facet_size_(elements.size(), 1) {
    number_nodes(elements);
    list_elements_of_nodes();
    link(team);
  }

  [[nodiscard]] const Graph& graph() const { return graph_; }
  [[nodiscard]] int nodes() const { return elements_of_.vertices(); }

  [[nodiscard]] bool is_solid() const {
    return 2 * std::ranges::count(facet_size_, 3) > std::ssize(facet_size_);
  }

 private:
  void number_nodes(const Connectivity& elements) {
    std::vector<GlobalIndex> all;
    for (GlobalIndex e = 0; e < elements.size(); ++e) {
      all.insert(all.end(), elements[e].begin(), elements[e].end());
      nodes_of_.offsets.push_back(count(all));
    }
    if (!all.empty() && std::ranges::max(all) >= std::ssize(all)) {
      std::vector<GlobalIndex> sorted = all;
      std::ranges::sort(sorted);
      for (GlobalIndex& node : all) node = std::ranges::lower_bound(sorted, node) - sorted.begin();
    }
    std::vector<int> number(all.size(), -1);
    int nodes = 0;
    for (const GlobalIndex node : all) {
      if (number[node] < 0) number[node] = nodes++;
      nodes_of_.targets.push_back(number[node]);
    }
    elements_of_.offsets.assign(nodes + 1, 0);
  }

  void list_elements_of_nodes() {
    std::vector<int>& offsets = elements_of_.offsets;
    for (const int node : nodes_of_.targets) ++offsets[node + 1];
    std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
    elements_of_.targets.resize(offsets.back());
    std::vector<int> next = offsets;
    for (int e = 0; e < nodes_of_.vertices(); ++e) {
      for (const int node : nodes_of_.neighbours(e)) elements_of_.targets[next[node]++] = e;
    }
  }

  /// Appends to `graph` the row of element e. `shared` is zero before and after.
  void find_neighbours(int e, std::vector<int>& shared, Graph& graph) {
    std::vector<int>& found = graph.targets;
    const int first = count(found);
    for (const int node : nodes_of_.neighbours(e)) {
      // Without a branch, since no processor can predict which elements are new.
      int size = count(found);
      found.resize(size + elements_of_.neighbours(node).size());
      for (const int other : elements_of_.neighbours(node)) {
        found[size] = other;
        size += shared[other]++ == 0 ? 1 : 0;
      }
      found.resize(size);
    }
    shared[e] = 0;
    int most = 1;
    for (int k = first; k < count(found); ++k) most = std::max(most, shared[found[k]]);
    const int facet = facet_size_[e] = std::min(most, 3);
    const auto is_distant = [&](int other) { return std::exchange(shared[other], 0) < facet; };
    found.erase(std::remove_if(found.begin() + first, found.end(), is_distant), found.end());
    std::sort(found.begin() + first, found.end());
    graph.offsets.push_back(count(found));
  }

  void link(const Team& team) {
    const int elements = nodes_of_.vertices();
    std::vector<Graph> chunks(Team::chunks(elements));
    std::vector<std::vector<int>> shared(team.size(), std::vector<int>(elements, 0));
    team.for_each(count(chunks), [&](int chunk, int thread) {
      Graph rows;  // away from the cache lines of other threads
      const int first = chunk * Team::chunk_size;
      for (int e = first; e < std::min(first + Team::chunk_size, elements); ++e)
        find_neighbours(e, shared[thread], rows);
      chunks[chunk] = std::move(rows);
    });
    // A link is seen from both ends unless the two facet sizes differ, as where a line meets a solid.
    if (std::ranges::adjacent_find(facet_size_, std::not_equal_to()) == facet_size_.end()) {
      for (const Graph& chunk : chunks) {
        for (int v = 1; v <= chunk.vertices(); ++v)
          graph_.offsets.push_back(count(graph_.targets) + chunk.offsets[v]);
        graph_.targets.insert(graph_.targets.end(), chunk.targets.begin(), chunk.targets.end());
      }
      return;
    }
    const auto links = CsrMatrix<float>::from_entries(elements, elements, [&](auto&& visit) {
      for (int e = 0; e < elements; ++e) {
        for (const int other : chunks[e / Team::chunk_size].neighbours(e % Team::chunk_size)) {
          visit(e, other, 0);
          visit(other, e, 0);
        }
      }
    });
    graph_ = {links.offsets, links.columns};
  }

  Graph nodes_of_;
  Graph elements_of_;
  std::vector<int> facet_size_;
  Graph graph_;
};

}  // namespace septum::detail
