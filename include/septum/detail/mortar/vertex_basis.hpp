#pragma once

#include <algorithm>
#include <vector>

#include <septum/detail/mortar/skeleton_system.hpp>

namespace septum::detail {

/// The splitting of one subdomain's slots into edges and vertices, in two dimensions. An edge is the inner
/// nodes of a master or outer side. All other unknowns are vertices, and each subdomain has its own.
template <ScalarType Scalar>
struct VertexBasis {
  struct Vertex {
    int slot = 0;
    GlobalIndex subdomain = 0;
    int field = 0;
    Triple point = {};
  };

  std::vector<Vertex> vertices;
  /// W, from slots to slots: linear interpolation of the vertices onto the edges in this subdomain's charge,
  /// which are its outer ones and those across from its slave sides.
  CsrMatrix<Scalar> interpolation;
  /// The energies S~_V of the vertex functions in this subdomain, if they were asked for.
  DenseMatrix<Scalar> matrix;

  VertexBasis() = default;

  VertexBasis(SkeletonSystem<Scalar>& skeleton, int k, bool with_matrix) {
    const LocalSpace& space = skeleton.sides(k);
    const std::vector<GlobalIndex>& indices = skeleton.local(k).indices;
    const int fields = skeleton.matrix().block_size();
    const int n = count(indices);
    interpolation = CsrMatrix<Scalar>::from_entries(n, n, [&](auto&& visit) {
      for (int s = 0; s < count(space.sides); ++s) {
        if (const Side* edge = edge_in_charge(space, s)) interpolate(*edge, indices, fields, visit);
      }
    });

    std::vector<int> vertex_at(n, -1);
    for (int s = 0; s < count(space.sides); ++s) {
      add_vertices(space.sides[s], indices, fields, vertex_at);
      if (space.masters[s]) add_vertices(*space.masters[s], indices, fields, vertex_at);
    }
    if (!with_matrix) return;

    DenseMatrix<Scalar> functions = DenseMatrix<Scalar>::Zero(n, count(vertices));
    for (int v = 0; v < count(vertices); ++v) functions(vertices[v].slot, v) = 1;
    for (int s = 0; s < count(space.sides); ++s) {
      interpolate(space.masters[s] ? *space.masters[s] : space.sides[s], indices, fields,
                  [&](int slot, int end, Scalar value) { functions(slot, vertex_at[end]) = value; });
    }
    DenseMatrix<Scalar> images(n, count(vertices));
    for (int v = 0; v < count(vertices); ++v)
      skeleton.apply(k, functions.col(v).data(), images.col(v).data());
    matrix = exactly_hermitian(Dense<Scalar>::adjoint_product(functions, images));
  }

  /// The master or outer side whose edge block goes with side s, or null if the neighbour is in charge.
  static const Side* edge_in_charge(const LocalSpace& space, int s) {
    if (space.masters[s]) return &*space.masters[s];
    return space.sides[s].is_outer() ? &space.sides[s] : nullptr;
  }

  /// The matrix of `other`, a basis of the same subdomain on another grid, in the order of these vertices.
  [[nodiscard]] DenseMatrix<Scalar> matrix_of(const VertexBasis& other, double tolerance) const {
    if (other.vertices.size() != vertices.size()) {
      fail("the auxiliary grid has ", other.vertices.size(),
           " vertex unknowns, its masters' included, in place of ", vertices.size(),
           "; give it the same sides and the same Dirichlet vertices");
    }
    std::vector<int> match(vertices.size());
    for (int v = 0; v < count(vertices); ++v) {
      const Vertex& own = vertices[v];
      const auto found = std::ranges::find_if(other.vertices, [&](const Vertex& candidate) {
        return candidate.subdomain == own.subdomain && candidate.field == own.field &&
               distance(candidate.point, own.point) <= tolerance;
      });
      if (found == other.vertices.end()) {
        fail("the auxiliary grid lacks the vertex of subdomain ", own.subdomain, " at ", text_of(own.point),
             "; give it the same sides and the same Dirichlet vertices");
      }
      match[v] = static_cast<int>(found - other.vertices.begin());
    }
    return other.matrix(match, match);
  }

 private:
  void add_vertices(const Side& side, const std::vector<GlobalIndex>& indices, int fields,
                    std::vector<int>& vertex_at) {
    for (const SideNode& node : side.nodes) {
      for (int f = 0; f < fields && !node.is_inner(); ++f) {
        const int slot = position_among(indices, side.index_of(node, f, fields));
        if (slot < 0 || vertex_at[slot] >= 0) continue;
        vertex_at[slot] = count(vertices);
        vertices.push_back({slot, side.subdomain, f, node.point});
      }
    }
  }

  /// Calls visit(slot of an inner node, slot of a vertex, weight), linearly in the length of arc between the
  /// two nearest nodes that are not inner.
  template <class Visit>
  static void interpolate(const Side& side, const std::vector<GlobalIndex>& indices, int fields,
                          Visit&& visit) {
    const auto slot = [&](int i, int f) {
      return position_among(indices, side.index_of(side.nodes[i], f, fields));
    };
    std::vector<double> arc(side.nodes.size(), 0);
    for (int last = 1, first = 0; last < count(arc); ++last) {
      arc[last] = arc[last - 1] + distance(side.nodes[last - 1].point, side.nodes[last].point);
      if (side.nodes[last].is_inner()) continue;
      for (int i = first + 1; i < last; ++i) {
        const double t = (arc[i] - arc[first]) / (arc[last] - arc[first]);
        for (int f = 0; f < fields; ++f) {
          if (slot(first, f) >= 0) visit(slot(i, f), slot(first, f), from_real<Scalar>(1 - t));
          if (slot(last, f) >= 0) visit(slot(i, f), slot(last, f), from_real<Scalar>(t));
        }
      }
      first = last;
    }
  }
};

}  // namespace septum::detail
