#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/restriction.hpp>

namespace septum::detail {

/// The field and the node of each unknown that a rank knows of. They shape coarse spaces and partitions, so
/// wrong ones cost time, never accuracy.
class Fields {
 public:
  /// Index i is field i % fields of node i / fields.
  explicit Fields(int fields = 1) : count_(fields) {}

  /// Collective. Any numbering, given on the owned unknowns. Nodes are named by numbers that need not be
  /// consecutive.
  Fields(const Restriction& restriction, std::span<const int> fields, std::span<const GlobalIndex> nodes)
      : count_(
            static_cast<int>(global_max(restriction.comm(), fields.empty() ? 0 : std::ranges::max(fields))) +
            1),
        interleaved_(false) {
    const Halo& halo = restriction.halo();
    auto other_fields = halo.make_buffers<int>();
    auto other_nodes = halo.make_buffers<GlobalIndex>();
    halo.update_ghosts(fields, other_fields);
    halo.update_ghosts(nodes, other_nodes);
    for (int i = 0; i < detail::count(fields); ++i)
      unknowns_.push_back({halo.owned()[i], nodes[i], fields[i]});
    for (int g = 0; g < detail::count(halo.ghosts()); ++g)
      unknowns_.push_back({halo.ghosts()[g], other_nodes.ghosts[g], other_fields.ghosts[g]});
    std::ranges::sort(unknowns_, {}, &Unknown::index);
  }

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] bool are_interleaved() const { return interleaved_; }
  /// Whether the indices 2 n and 2 n + 1 make up node n, which the kernels for pairs of fields need.
  [[nodiscard]] bool are_pairs() const { return interleaved_ && count_ == 2; }

  [[nodiscard]] int field_of(GlobalIndex index) const {
    return interleaved_ ? static_cast<int>(index % count_) : at(index).field;
  }
  [[nodiscard]] GlobalIndex node_of(GlobalIndex index) const {
    return interleaved_ ? index / count_ : at(index).node;
  }

  [[nodiscard]] std::vector<int> fields_of(std::span<const GlobalIndex> indices) const {
    std::vector<int> fields(indices.size());
    for (int i = 0; i < detail::count(fields); ++i) fields[i] = field_of(indices[i]);
    return fields;
  }
  [[nodiscard]] std::vector<GlobalIndex> nodes_of(std::span<const GlobalIndex> indices) const {
    std::vector<GlobalIndex> nodes(indices.size());
    for (int i = 0; i < detail::count(nodes); ++i) nodes[i] = node_of(indices[i]);
    return nodes;
  }

  bool operator==(const Fields&) const = default;

 private:
  struct Unknown {
    GlobalIndex index;
    GlobalIndex node;
    int field;

    bool operator==(const Unknown&) const = default;
  };

  [[nodiscard]] const Unknown& at(GlobalIndex index) const {
    return *std::ranges::lower_bound(unknowns_, index, {}, &Unknown::index);
  }

  int count_;
  bool interleaved_ = true;
  std::vector<Unknown> unknowns_;
};

/// Replaces each of the names by its place among the distinct ones, and returns how many those are.
inline int number_consecutively(std::vector<GlobalIndex>& names) {
  const std::vector<GlobalIndex> distinct = distinct_indices({names});
  for (GlobalIndex& name : names) name = std::ranges::lower_bound(distinct, name) - distinct.begin();
  return count(distinct);
}

}  // namespace septum::detail
