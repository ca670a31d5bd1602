#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/comm/rendezvous.hpp>
#include <septum/detail/decomposition/coordinate_bisection.hpp>
#include <septum/detail/decomposition/restriction.hpp>
#include <septum/fem/mesh_part.hpp>

namespace septum::detail {

/// What a rank holds of a mesh, to which it refers: a part, or all of it. Code that asks this class about the
/// whole mesh serves both. With a part, the members that say so are collective.
class MeshShare {
 public:
  MeshShare(const Mesh& whole) : mesh_(&whole) {}  // NOLINT(google-explicit-constructor)
  MeshShare(const Mesh&& whole) = delete;

  /// Collective.
  MeshShare(const MeshPart& part, const Comm& comm)
      : mesh_(&part.mesh), comm_(comm), part_(std::make_shared<const Part>(part, comm)) {}
  MeshShare(const MeshPart&& part, const Comm& comm) = delete;

  [[nodiscard]] const Mesh& mesh() const { return *mesh_; }
  [[nodiscard]] bool is_whole() const { return !part_; }
  /// The ranks among which the mesh is divided: one, if it is whole.
  [[nodiscard]] const Comm& comm() const { return comm_; }
  [[nodiscard]] GlobalIndex total_nodes() const { return part_ ? part_->total_nodes : mesh_->node_count(); }

  /// From a node of mesh() to its number in the whole mesh, and back.
  [[nodiscard]] GlobalIndex number(GlobalIndex node) const {
    return part_ ? part_->nodes.index_at(part_->nodes.positions(0)[node]) : node;
  }
  [[nodiscard]] GlobalIndex node(GlobalIndex number) const {
    return part_ ? std::ranges::lower_bound(part_->by_number, number, {}, &Record::key)->value : number;
  }

  /// Whether this is the one rank that counts the node.
  [[nodiscard]] bool owns(GlobalIndex node) const {
    return !part_ || part_->nodes.positions(0)[node] < part_->nodes.owned_size();
  }

  /// Of a part: to its nodes from those of the whole mesh.
  [[nodiscard]] const Restriction& restriction() const { return part_->nodes; }

  /// Collective.
  [[nodiscard]] GlobalIndex total_elements() const { return global_count(comm_, mesh_->element_count()); }
  [[nodiscard]] Eigen::AlignedBox3d bounds() const { return merged_bounds(comm_, {mesh_->bounds()})[0]; }

  /// Collective. Combines the values that the ranks have for each node.
  template <class T, class Combine>
  void combine(std::vector<T>& values, Combine how, std::type_identity_t<T> neutral = {}) const {
    if (!part_) return;
    auto local = part_->nodes.make_local<T>();
    std::ranges::copy(values, local[0].begin());
    std::vector<T> owned(part_->nodes.owned_size());
    part_->nodes.assemble(local, view(owned), how, neutral);
    part_->nodes.distribute(const_view(owned), local);
    std::ranges::copy(local[0], values.begin());
  }

  /// Collective. Whether each node is also on another rank.
  [[nodiscard]] std::vector<char> shared_nodes() const {
    std::vector<int> holders(mesh_->node_count(), 1);
    combine(holders, std::plus<>());
    std::vector<char> shared(holders.size());
    std::ranges::transform(holders, shared.begin(), [](int n) { return n > 1; });
    return shared;
  }

  /// Up to four nodes, such as the corners of an edge or a face. Unused places hold -1.
  using Corners = std::array<GlobalIndex, 4>;

  /// Collective. Replaces each value by the least that any rank has for the same corners.
  void spread_minimum(std::vector<Corners> corners, std::vector<GlobalIndex>& values) const {
    for (Corners& key : corners) {
      for (GlobalIndex& corner : key) corner = corner < 0 ? -1 : number(corner);
      std::ranges::sort(key);
    }
    const std::vector<GlobalIndex> first = rank_shares(comm_, total_nodes());
    const auto owner = [&](const Corners& key) { return range_of(first, key.back()); };
    values = ask_owners(comm_, corners, std::move(values), owner, [](auto& claims) {
      for (int k = 1; k < count(claims); ++k) {
        if (claims[k].key == claims[k - 1].key) claims[k].value = claims[k - 1].value;
      }
    });
  }

 private:
  struct Part {
    Part(const MeshPart& part, const Comm& comm)
        : by_number(checked_numbers(part, comm)),
          total_nodes(std::max(global_max(comm, part.total_nodes),
                               global_max(comm, by_number.empty() ? 0 : by_number.back().key + 1))),
          nodes({part.node_numbers}, comm, Team()) {}

    std::vector<Record> by_number;
    GlobalIndex total_nodes;
    Restriction nodes;
  };

  static std::vector<Record> checked_numbers(const MeshPart& part, const Comm& comm) {
    constexpr GlobalIndex highest = GlobalIndex{1} << 40;
    std::vector<Record> by_number;
    const bool same_unit = same_on_all_ranks(comm, part.mesh.unit());
    collectively(comm, [&] {
      if (!same_unit) fail("the parts of the mesh have different units");
      if (std::ssize(part.node_numbers) != part.mesh.node_count())
        fail("a part of the mesh has ", part.mesh.node_count(), " nodes and ", part.node_numbers.size(),
             " numbers");
      const GlobalIndex end = part.total_nodes > 0 ? std::min(part.total_nodes, highest) : highest;
      for (const GlobalIndex number : part.node_numbers) {
        if (number < 0 || number >= end) fail("the node number ", number, " does not lie in 0 .. ", end - 1);
        by_number.push_back({number, std::ssize(by_number)});
      }
      std::sort(by_number.begin(), by_number.end());
      if (const auto twice = std::ranges::adjacent_find(by_number, {}, &Record::key);
          twice != by_number.end())
        fail("two nodes of one part of the mesh have the number ", twice->key);
    });
    return by_number;
  }

  const Mesh* mesh_;
  Comm comm_;
  std::shared_ptr<const Part> part_;
};

}  // namespace septum::detail
