#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <unordered_map>
#include <utility>
#include <vector>

#include <septum/detail/fem/links.hpp>
#include <septum/detail/fem/mesh_queries.hpp>
#include <septum/fem/refine.hpp>

namespace septum {
namespace detail {

/// Splits elements one by one. Neighbours find the same new nodes on the edges and faces that they share.
class MeshRefinement {
 public:
  explicit MeshRefinement(const Mesh& coarse) : fine_(coarse.unit()) {
    for (const Point& point : coarse.points()) fine_.add_node(point);
    middles_.reserve(2 * coarse.element_count());
    const std::vector<bool> is_link = find_links(coarse);
    for (GlobalIndex e = 0; e < coarse.element_count(); ++e) {
      const ElementKind kind = coarse.kind(e);
      if (is_link[e]) {
        keep_link(coarse.nodes(e), coarse.material(e));
      } else if (kind == ElementKind::triangle || kind == ElementKind::tetrahedron) {
        split_simplex(kind, coarse.nodes(e), coarse.material(e));
      } else if (kind == ElementKind::prism) {
        split_prism(coarse.nodes(e), coarse.material(e));
      } else if (kind == ElementKind::pyramid) {
        split_pyramid(coarse.nodes(e), coarse.material(e));
      } else {
        split_cube(kind, coarse.nodes(e), coarse.material(e));
      }
      ends_.push_back({fine_.node_count(), fine_.element_count()});
    }
    if (!links_.empty()) link_middles();
  }

  using Key = MeshShare::Corners;

  /// How many nodes and elements there are once an element has been split.
  struct End {
    GlobalIndex nodes;
    GlobalIndex elements;
  };

  [[nodiscard]] const std::vector<End>& ends() const { return ends_; }

  /// Calls visit(corners, node) for the middle of each edge and face.
  void for_each_middle(const auto& visit) const {
    for (const auto& [corners, node] : middles_) visit(corners, node);
  }

  Mesh result() && { return std::move(fine_); }

 private:
  struct Link {
    GlobalIndex other_end;
    GlobalIndex element;
  };
  struct Hash {
    std::size_t operator()(const Key& key) const {
      std::size_t hash = 0;
      for (const GlobalIndex node : key) hash = hash * 1'000'003 + static_cast<std::size_t>(node);
      return hash;
    }
  };

  /// The node in the middle of a corner, an edge, a quadrilateral or a hexahedron.
  GlobalIndex middle(std::span<const GlobalIndex> nodes) {
    if (nodes.size() == 1) return nodes[0];
    Key key{-1, -1, -1, -1};
    if (nodes.size() > key.size()) return fine_.add_node(centre_of(fine_, nodes));
    std::ranges::copy(nodes, key.begin());
    std::ranges::sort(key);
    const auto [entry, is_new] = middles_.try_emplace(key, fine_.node_count());
    if (is_new) fine_.add_node(centre_of(fine_, nodes));
    return entry->second;
  }

  /// Corner b of the child at corner a is the middle of the smallest face that holds both a and b.
  void split_cube(ElementKind kind, std::span<const GlobalIndex> nodes, const Material& material) {
    std::array<GlobalIndex, 27> lattice{};
    lattice.fill(-1);
    const auto between = [&](std::size_t a, std::size_t b) {
      std::array<int, 3> at{};
      for (int d = 0; d < 3; ++d) at[d] = cube_corners[a][d] + cube_corners[b][d];
      GlobalIndex& node = lattice[at[0] + 3 * at[1] + 9 * at[2]];
      if (node >= 0) return node;
      std::array<GlobalIndex, max_element_nodes> face{};
      std::size_t size = 0;
      for (std::size_t c = 0; c < nodes.size(); ++c) {
        const auto is_near = [](int place, int corner) { return std::abs(place - 2 * corner) < 2; };
        if (std::ranges::equal(at, cube_corners[c], is_near)) face[size++] = nodes[c];
      }
      return node = middle(std::span(face).first(size));
    };
    for (std::size_t a = 0; a < nodes.size(); ++a) {
      std::array<GlobalIndex, max_element_nodes> child{};
      for (std::size_t b = 0; b < nodes.size(); ++b) child[b] = between(a, b);
      fine_.add_element(kind, std::span(child).first(nodes.size()), material);
    }
  }

  /// A half-size copy at each corner leaves a triangle or an octahedron. Children keep the orientation.
  void split_simplex(ElementKind kind, std::span<const GlobalIndex> nodes, const Material& material) {
    std::array<Key, 4> m{};
    for (std::size_t a = 0; a < nodes.size(); ++a) {
      m[a][a] = nodes[a];
      for (std::size_t b = 0; b < a; ++b) m[a][b] = m[b][a] = middle(std::array{nodes[a], nodes[b]});
    }
    for (std::size_t a = 0; a < nodes.size(); ++a) {
      fine_.add_element(kind, std::span(m[a]).first(nodes.size()), material);
    }
    if (kind == ElementKind::triangle) {
      fine_.add_element(kind, std::array{m[0][1], m[1][2], m[2][0]}, material);
      return;
    }
    // Cutting along the shortest diagonal keeps repeated refinement from flattening the tetrahedra.
    constexpr std::array<std::array<int, 3>, 3> diagonals{{{1, 2, 3}, {2, 3, 1}, {3, 1, 2}}};
    const auto [i, j, k] = std::ranges::min(diagonals, {}, [&](const std::array<int, 3>& ends) {
      return (fine_.points()[m[0][ends[0]]] - fine_.points()[m[ends[1]][ends[2]]]).squaredNorm();
    });
    const Key ring{m[0][j], m[0][k], m[i][k], m[i][j]};
    for (int r = 0; r < 4; ++r)
      fine_.add_element(kind, Key{m[0][i], m[j][k], ring[r], ring[(r + 1) % 4]}, material);
  }

  /// Two layers of the four children of a triangle.
  void split_prism(std::span<const GlobalIndex> nodes, const Material& material) {
    // Between corners a and b of the triangle, at the bottom, halfway up or at the top.
    const auto at = [&](int level, const ElementEdge& ends) {
      std::vector<GlobalIndex> corners;
      for (int c = 0; c < count(nodes); ++c) {
        if ((c % 3 == ends[0] || c % 3 == ends[1]) && std::abs(level - 2 * (c / 3)) < 2)
          corners.push_back(nodes[c]);
      }
      return middle(corners);
    };
    using Triangle = std::array<ElementEdge, 3>;
    for (const Triangle& t : {Triangle{{{0, 0}, {0, 1}, {0, 2}}}, Triangle{{{1, 0}, {1, 1}, {1, 2}}},
                              Triangle{{{2, 0}, {2, 1}, {2, 2}}}, Triangle{{{0, 1}, {1, 2}, {2, 0}}}}) {
      for (int l = 0; l < 2; ++l) {
        fine_.add_element(ElementKind::prism,
                          std::array{at(l, t[0]), at(l, t[1]), at(l, t[2]), at(l + 1, t[0]), at(l + 1, t[1]),
                                     at(l + 1, t[2])},
                          material);
      }
    }
  }

  /// A half-size copy at each corner leaves one upside down, and a tetrahedron on each side of that.
  void split_pyramid(std::span<const GlobalIndex> nodes, const Material& material) {
    const GlobalIndex centre = middle(nodes.first(4));
    Key base{};  // the middle of the edge after each corner
    Key up{};    // and of the one to the apex
    for (int a = 0; a < 4; ++a) {
      base[a] = middle(std::array{nodes[a], nodes[(a + 1) % 4]});
      up[a] = middle(std::array{nodes[a], nodes[4]});
    }
    for (int a = 0; a < 4; ++a) {
      fine_.add_element(ElementKind::pyramid, std::array{nodes[a], base[a], centre, base[(a + 3) % 4], up[a]},
                        material);
      fine_.add_element(ElementKind::tetrahedron, Key{base[a], centre, up[a], up[(a + 1) % 4]}, material);
    }
    fine_.add_element(ElementKind::pyramid, std::array{up[0], up[1], up[2], up[3], nodes[4]}, material);
    fine_.add_element(ElementKind::pyramid, std::array{up[3], up[2], up[1], up[0], centre}, material);
  }

  void keep_link(std::span<const GlobalIndex> ends, const Material& material) {
    const GlobalIndex e = fine_.add_element(ElementKind::line, ends, material);
    links_.emplace(ends[0], Link{ends[1], e});
    links_.emplace(ends[1], Link{ends[0], e});
  }

  /// Links the middles of two edges or faces if links join all their corners, so that a bilayer stays one.
  void link_middles() {
    std::map<GlobalIndex, Key> corners_of;
    for (const auto& [corners, node] : middles_) corners_of[node] = corners;
    for (const auto& [node, corners] : corners_of) {
      for (const auto& [opposite, link] : across(corners)) {
        const auto other = middles_.find(opposite);
        if (other == middles_.end() || other->second <= node) continue;
        const std::array ends{node, other->second};
        // Crossed links have their middles in one place.
        if (!fine_.element_on(ElementKind::line, ends).is_regular()) continue;
        fine_.add_element(ElementKind::line, ends, Material(fine_.material(link)));
      }
    }
  }

  /// Each set of nodes that one link from every corner leads to, with one of those links.
  [[nodiscard]] std::map<Key, GlobalIndex> across(const Key& corners) const {
    std::map<Key, GlobalIndex> reached{{Key{-1, -1, -1, -1}, -1}};
    for (const GlobalIndex corner : corners) {
      if (corner < 0) continue;
      const auto [first, last] = links_.equal_range(corner);
      for (const auto& partial : std::exchange(reached, {})) {
        for (auto link = first; link != last; ++link) {
          Key key = partial.first;
          key[0] = link->second.other_end;
          std::ranges::sort(key);
          reached.emplace(key, link->second.element);
        }
      }
    }
    return reached;
  }

  Mesh fine_;
  std::vector<End> ends_;
  std::multimap<GlobalIndex, Link> links_;
  std::unordered_map<Key, GlobalIndex, Hash> middles_;
};

/// Collective. Returns whether there is anything to refine.
inline bool check_refinement(const Mesh& mesh, int times, const Comm& comm) {
  if (times < 0) fail("a mesh cannot be refined ", times, " times");
  double elements = 0;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e)
    elements += std::exp2(static_cast<double>(times) * dimension_of(mesh, e));
  elements = global_sum(comm, elements);
  check_element_count(elements, "refine less");
  return elements > 0;
}

}  // namespace detail

SEPTUM_INLINE Mesh refine(Mesh mesh, int times) {
  if (!detail::check_refinement(mesh, times, {})) return mesh;
  for (int level = 0; level < times; ++level) mesh = detail::MeshRefinement(mesh).result();
  return mesh;
}

}  // namespace septum
