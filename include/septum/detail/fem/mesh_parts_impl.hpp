#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/comm/rendezvous.hpp>
#include <septum/detail/core/members.hpp>
#include <septum/detail/fem/generators_impl.hpp>
#include <septum/detail/fem/mesh_parts_api.hpp>
#include <septum/detail/fem/refine_impl.hpp>

namespace septum::detail {

inline NumberedPart generate_part(const Comm& comm, const auto& generate) {
  LatticePart own;
  collectively(comm, [&] { own = generate(comm.rank(), comm.size()); });
  return numbered_from(own.first_element, std::move(own.part));
}

SEPTUM_INLINE NumberedPart slab_part(const SlabOptions& options, const Comm& comm) {
  return generate_part(comm, [&](int part, int parts) { return slab_lattice(options, part, parts); });
}

SEPTUM_INLINE NumberedPart ellipsoid_part(const EllipsoidOptions& options, const Comm& comm) {
  return generate_part(comm, [&](int part, int parts) { return ellipsoid_lattice(options, part, parts); });
}

SEPTUM_INLINE NumberedPart torso_part(const TorsoOptions& options, const Comm& comm) {
  return generate_part(comm, [&](int part, int parts) { return torso_lattice(options, part, parts); });
}

/// Collective. Sends element e, with its nodes, to ranks[e].
inline NumberedPart migrate(NumberedPart from, const std::vector<int>& ranks, const Comm& comm) {
  using Triple = std::array<double, 3>;
  struct Node {
    GlobalIndex key;
    Triple point;
  };
  struct Element {
    GlobalIndex number;
    ElementKind kind;
    int region;
    std::array<Triple, 2> directions;
    std::array<GlobalIndex, max_element_nodes> nodes;
  };
  const auto plain = [](const Point& p) { return Triple{p[0], p[1], p[2]}; };
  const auto point = [](const Triple& p) { return Point(p[0], p[1], p[2]); };

  NumberedPart to{{Mesh(from.part.mesh.unit()), {}, from.part.total_nodes}};
  std::vector<std::vector<Node>> nodes(comm.size());
  std::vector<std::vector<Element>> elements(comm.size());
  {
    const NumberedPart old = std::move(from);
    const Mesh& mesh = old.part.mesh;
    std::vector<int> sent_to(mesh.node_count(), -1);
    for (const Members members(ranks, comm.size()); const int rank : sequence(comm.size())) {
      for (const int e : members[rank]) {
        const auto& [region, fibre, sheet] = mesh.material(e);
        Element element{old.element_numbers[e], mesh.kind(e), region, {plain(fibre), plain(sheet)}, {}};
        for (int a = 0; const GlobalIndex node : mesh.nodes(e)) {
          element.nodes[a++] = old.part.node_numbers[node];
          if (std::exchange(sent_to[node], rank) != rank)
            nodes[rank].push_back({old.part.node_numbers[node], plain(mesh.points()[node])});
        }
        elements[rank].push_back(element);
      }
    }
  }
  std::vector<Node> own_nodes = concatenate(all_to_all(comm, std::move(nodes)));
  std::vector<Element> own_elements = concatenate(all_to_all(comm, std::move(elements)));
  collectively(comm, [&] {
    std::vector<GlobalIndex>& numbers = to.part.node_numbers;
    std::ranges::sort(own_nodes, {}, &Node::key);
    for_each_key(own_nodes, [&](std::span<const Node> copies) {
      numbers.push_back(copies[0].key);
      to.part.mesh.add_node(point(copies[0].point));
    });
    std::ranges::sort(own_elements, {}, &Element::number);
    for (Element& element : own_elements) {
      const auto corners = std::span(element.nodes).first(topology(element.kind).nodes);
      for (GlobalIndex& node : corners) node = std::ranges::lower_bound(numbers, node) - numbers.begin();
      to.part.mesh.add_element(element.kind, corners,
                               {element.region, point(element.directions[0]), point(element.directions[1])});
      to.element_numbers.push_back(element.number);
    }
  });
  return to;
}

/// Collective. An element goes by the lowest corner of its bounds, which keeps the elements of one cell
/// together.
inline NumberedPart partitioned(NumberedPart part, const Comm& comm) {
  const Mesh& mesh = part.part.mesh;
  std::vector<Point> corners(mesh.element_count(), Point::Constant(std::numeric_limits<double>::max()));
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    for (const GlobalIndex node : mesh.nodes(e)) corners[e] = corners[e].cwiseMin(mesh.points()[node]);
  }
  const std::vector<int> ranks = ranks_by_coordinates(comm, std::exchange(corners, {}));
  return migrate(std::move(part), ranks, comm);
}

/// Collective. For items that the ranks hold in any order, the sum of the amounts of all with lower numbers;
/// and last, the sum of all.
inline std::vector<GlobalIndex> sums_before(const std::vector<GlobalIndex>& numbers,
                                            const std::vector<GlobalIndex>& amounts, const Comm& comm) {
  const auto first = rank_shares(comm, global_max(comm, numbers.empty() ? 0 : numbers.back() + 1));
  const auto owner = [&](GlobalIndex number) { return range_of(first, number); };
  std::vector<GlobalIndex> offsets;
  std::vector<GlobalIndex> sums = ask_owners(comm, numbers, amounts, owner, [&](auto& items) {
    GlobalIndex sum = 0;
    for (auto& item : items) sum += std::exchange(item.value, sum);
    offsets = rank_offsets(comm, sum);
    for (auto& item : items) item.value += offsets[comm.rank()];
  });
  sums.push_back(offsets.back());
  return sums;
}

/// One refinement of a part. In the whole mesh, a new node is made by the first element that has it, so the
/// ranks find that element, and count what all earlier ones have made.
class PartRefinement {
 public:
  /// Collective.
  static NumberedPart of(const NumberedPart& coarse, const Comm& comm) {
    std::optional<MeshRefinement> split;
    collectively(comm, [&] { split.emplace(coarse.part.mesh); });
    const auto ends = split->ends();
    NumberedPart fine{number_nodes(coarse, *split, comm)};
    fine.part.mesh = std::move(*split).result();

    std::vector<GlobalIndex> children;
    children.reserve(ends.size() + 1);
    for (GlobalIndex before = 0; const auto& end : ends)
      children.push_back(end.elements - std::exchange(before, end.elements));
    const std::vector<GlobalIndex> first = sums_before(coarse.element_numbers, children, comm);
    // The links between new nodes come last.
    children.push_back(fine.part.mesh.element_count() - (ends.empty() ? 0 : ends.back().elements));
    for (int e = 0; e < count(children); ++e) {
      for (GlobalIndex child = 0; child < children[e]; ++child)
        fine.element_numbers.push_back(first[e] + child);
    }
    return fine;
  }

 private:
  static constexpr GlobalIndex unknown = std::numeric_limits<GlobalIndex>::max();

  /// All of the fine part but its mesh.
  static MeshPart number_nodes(const NumberedPart& coarse, const MeshRefinement& split, const Comm& comm) {
    const MeshShare share(coarse.part, comm);
    const GlobalIndex old_nodes = coarse.part.mesh.node_count();
    std::vector<int> maker(old_nodes, -1);  // of each node, on this rank
    for (int e = 0; e < count(split.ends()); ++e) maker.resize(split.ends()[e].nodes, e);

    const std::vector<char> shared = share.shared_nodes();
    std::vector<MeshShare::Corners> corners;
    std::vector<GlobalIndex> middles;
    std::vector<GlobalIndex> values;
    split.for_each_middle([&](const MeshShare::Corners& key, GlobalIndex node) {
      if (std::ranges::any_of(key, [&](GlobalIndex corner) { return corner >= 0 && shared[corner] == 0; }))
        return;
      corners.push_back(key);
      middles.push_back(node);
      values.push_back(coarse.element_numbers[maker[node]]);
    });
    share.spread_minimum(corners, values);
    for (int k = 0; k < count(middles); ++k) {
      if (values[k] != coarse.element_numbers[maker[middles[k]]]) maker[middles[k]] = -1;
    }

    std::vector<GlobalIndex> made(split.ends().size(), 0);
    for (const int e : maker) {
      if (e >= 0) ++made[e];
    }
    std::vector<GlobalIndex> next = sums_before(coarse.element_numbers, made, comm);
    MeshPart fine{Mesh(), coarse.part.node_numbers, share.total_nodes() + next.back()};
    for (const int e : std::span(maker).subspan(old_nodes))
      fine.node_numbers.push_back(e < 0 ? unknown : share.total_nodes() + next[e]++);
    for (int k = 0; k < count(middles); ++k) values[k] = fine.node_numbers[middles[k]];
    share.spread_minimum(corners, values);
    for (int k = 0; k < count(middles); ++k) fine.node_numbers[middles[k]] = values[k];
    return fine;
  }
};

SEPTUM_INLINE MeshPart partition_and_refine(NumberedPart part, int times, const Comm& comm) {
  check_refinement(part.part.mesh, times, comm);
  // Whether new nodes are linked depends on elements that may lie on any rank.
  if (times > 0 && may_have_links(MeshShare(part.part, comm))) {
    const std::vector<int> first_rank(part.element_numbers.size(), 0);
    part = migrate(std::move(part), first_rank, comm);
    for (; times > 0; --times) part = PartRefinement::of(part, comm);
  }
  part = partitioned(std::move(part), comm);
  for (; times > 0; --times) {
    part = PartRefinement::of(part, comm);
    const GlobalIndex own = part.part.mesh.element_count();
    const auto total = static_cast<double>(global_count(comm, own));
    if (on_any_rank(comm, static_cast<double>(own) * comm.size() > tolerable_part_excess * total))
      part = partitioned(std::move(part), comm);
  }
  return std::move(part.part);
}

}  // namespace septum::detail
