#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/core/disjoint_sets.hpp>
#include <septum/fem/mesh.hpp>

namespace septum::detail {

/// The bath and the cells of a tagged mesh, and a copy of each node for each of them that it lies in. A cell
/// is a connected piece of the elements with one tag.
class Compartments {
 public:
  /// Sorts after the cells, which are numbered from 0 by tag and then by their first elements.
  static constexpr int bath = std::numeric_limits<int>::max();

  /// A facet between two compartments.
  struct Contact {
    /// Round the facet; -1 where it has fewer than four nodes.
    std::array<GlobalIndex, 4> nodes;
    /// The one in the lower compartment first.
    std::array<GlobalIndex, 2> elements;
  };

  /// Without `bath_tags`, the lowest tag is the bath's. The mesh must outlive this.
  Compartments(const Mesh& mesh, std::vector<int> bath_tags)
      : mesh_(&mesh), bath_tags_(std::move(bath_tags)), first_copy_(local_size(mesh.node_count()), -1) {
    check();
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      for (const GlobalIndex node : mesh.nodes(e)) {
        if (copy_of(node, e) >= 0) continue;
        copies_.push_back({tag_of(e), first_copy_[node]});
        first_copy_[node] = local_size(std::ssize(copies_)) - 1;
      }
    }
    number_cells();
  }

  [[nodiscard]] int cells() const { return cells_; }
  [[nodiscard]] int copies() const { return count(copies_); }
  [[nodiscard]] int of_element(GlobalIndex e) const { return of_element_[e]; }

  /// The copy of a node in the compartment of element e; -1 if there is none.
  [[nodiscard]] int copy_of(GlobalIndex node, GlobalIndex e) const {
    const int tag = tag_of(e);
    int copy = first_copy_[node];
    while (copy >= 0 && copies_[copy].tag != tag) copy = copies_[copy].next;
    return copy;
  }

  [[nodiscard]] std::vector<Contact> contacts() const {
    std::vector<Side> sides = sides_on_borders();
    std::ranges::stable_sort(sides, {}, &Side::sorted);
    std::vector<Contact> found;
    for (std::size_t k = 0; k + 1 < sides.size(); ++k) {
      if (sides[k].sorted != sides[k + 1].sorted) continue;
      std::array elements{sides[k].element, sides[k + 1].element};
      if (k + 2 < sides.size() && sides[k].sorted == sides[k + 2].sorted) {
        fail("elements ", elements[0], ", ", elements[1], " and ", sides[k + 2].element,
             " share a facet; the regions of a mesh must not overlap");
      }
      if (of_element(elements[0]) > of_element(elements[1])) std::swap(elements[0], elements[1]);
      if (of_element(elements[0]) != of_element(elements[1])) found.push_back({sides[k].nodes, elements});
    }
    return found;
  }

 private:
  struct Copy {
    int tag;
    /// The node's next copy, or -1.
    int next;
  };

  struct Side {
    std::array<GlobalIndex, 4> nodes;
    std::array<GlobalIndex, 4> sorted;
    GlobalIndex element;
  };

  /// The tags of the bath count as one.
  [[nodiscard]] int tag_of(GlobalIndex e) const {
    const int tag = mesh_->material(e).region;
    return std::ranges::binary_search(bath_tags_, tag) ? bath_tags_.front() : tag;
  }

  void check() {
    if (mesh_->element_count() == 0) fail("the mesh has no elements");
    std::vector<int> tags;
    for (GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      const int dimension = topology(mesh_->kind(e)).dimension;
      if (dimension == 1 || dimension != topology(mesh_->kind(0)).dimension) {
        fail("element ", e, " is a ", topology(mesh_->kind(e)).name,
             ", but a mesh of cells has only solids or only surfaces; remove the elements that mark "
             "boundaries");
      }
      if (tags.empty() || tags.back() != mesh_->material(e).region) tags.push_back(mesh_->material(e).region);
    }
    std::ranges::sort(tags);
    if (bath_tags_.empty()) bath_tags_ = {tags.front()};
    std::ranges::sort(bath_tags_);
    for (const int tag : bath_tags_) {
      if (!std::ranges::binary_search(tags, tag))
        fail("no element has the bath's tag ", tag, "; the mesh's tags run from ", tags.front(), " to ",
             tags.back());
    }
  }

  void number_cells() {
    DisjointSets sets(copies());
    for (GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      of_element_.push_back(copy_of(mesh_->nodes(e)[0], e));
      for (const GlobalIndex node : mesh_->nodes(e)) sets.join(of_element_.back(), copy_of(node, e));
    }
    const Grouping pieces = sets.grouping();
    std::vector<std::pair<int, int>> by_tag(pieces.groups);
    for (int copy = 0; copy < copies(); ++copy)
      by_tag[pieces.group_of[copy]] = {copies_[copy].tag, pieces.group_of[copy]};
    std::ranges::sort(by_tag);
    std::vector<int> of_piece(pieces.groups);
    for (const auto& [tag, piece] : by_tag) of_piece[piece] = tag == bath_tags_.front() ? bath : cells_++;
    for (int& compartment : of_element_) compartment = of_piece[pieces.group_of[compartment]];
    if (cells_ == 0) fail("all elements are in the bath; give the cells region tags of their own");
  }

  /// The facets of which every node has several copies.
  [[nodiscard]] std::vector<Side> sides_on_borders() const {
    std::vector<Side> sides;
    for (GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      for_each_facet(mesh_->kind(e), [&](const ElementFace& corners) {
        Side side{{-1, -1, -1, -1}, {}, e};
        for (int a = 0; a < 4 && corners[a] >= 0; ++a) {
          side.nodes[a] = mesh_->nodes(e)[corners[a]];
          if (copies_[first_copy_[side.nodes[a]]].next < 0) return;
        }
        side.sorted = side.nodes;
        std::ranges::sort(side.sorted);
        sides.push_back(side);
      });
    }
    return sides;
  }

  const Mesh* mesh_;
  std::vector<int> bath_tags_;
  std::vector<int> first_copy_;
  std::vector<Copy> copies_;
  std::vector<int> of_element_;
  int cells_ = 0;
};

}  // namespace septum::detail
