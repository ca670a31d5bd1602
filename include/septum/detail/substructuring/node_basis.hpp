#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include <septum/detail/kernels/arena.hpp>
#include <septum/detail/kernels/block_sparse.hpp>
#include <septum/detail/substructuring/thresholds.hpp>

namespace septum::detail {

/// Where the values of a vector in a NodeBasis lie.
struct NodeLayout {
  int node_step;
  int field_step;
};

/// A basis B for the unknowns of each node, x = B x', in which the node's own block of the matrix is the
/// identity. That puts any matrix in the range of single precision.
///
/// Of two fields, the first vector is the same in both, and the second is orthogonal to it in energy. Where
/// the fields are tied together, as the two potentials of the heart are by the membrane, the first carries
/// all that reaches far, and the second dies out within a few nodes.
template <std::floating_point T>
class NodeBasis {
 public:
  NodeBasis() = default;

  /// The caller must then call `set` for each node.
  NodeBasis(int nodes, int fields, Arena* arena = nullptr)
      : fields_(fields), entries_(static_cast<std::size_t>(nodes) * fields * fields, arena) {}

  void set(int node, double diagonal) { *of(node) = static_cast<T>(1 / std::sqrt(diagonal)); }

  /// For the block [a b; b d]. Without `mixes`, or if that is singular, each field is only scaled.
  void set(int node, double a, double b, double d, bool mixes) {
    const double common = a + 2 * b + d;
    const double apart = (a * d - b * b) / common;
    NodeBlock basis = {1 / std::sqrt(a), 0, 0, 1 / std::sqrt(d)};
    if (mixes && common > min_mixing_energy * (a + d) && apart > min_mixing_energy * (a + d)) {
      const double first = 1 / std::sqrt(common);
      const double second = 1 / (common * std::sqrt(apart));
      basis = {first, (d + b) * second, first, -(a + b) * second};
    }
    for (int e = 0; e < 4; ++e) of(node)[e] = static_cast<T>(basis[e]);
  }

  [[nodiscard]] int fields() const { return fields_; }
  [[nodiscard]] int nodes() const { return count(entries_) / (fields_ * fields_); }
  [[nodiscard]] std::size_t bytes() const { return entries_.bytes(); }
  /// Where it starts in its arena.
  [[nodiscard]] const void* start() const { return entries_.data(); }

  [[nodiscard]] NodeBasis subset(std::span<const int> nodes) const {
    NodeBasis result(count(nodes), fields_);
    for (int i = 0; i < count(nodes); ++i) std::copy(of(nodes[i]), of(nodes[i] + 1), result.of(i));
    return result;
  }

  [[nodiscard]] NodeBasis copy(Arena& arena) const {
    NodeBasis result(nodes(), fields_, &arena);
    std::ranges::copy(entries_, result.of(0));
    return result;
  }

  /// B^-T
  template <class U>
  [[nodiscard]] NodeBasis<U> dual(Arena& arena) const {
    NodeBasis<U> result(nodes(), fields_, &arena);
    for (int node = 0; node < nodes(); ++node) {
      const T* b = of(node);
      const double determinant = fields_ == 1 ? b[0] : double{b[0]} * b[3] - double{b[1]} * b[2];
      const NodeBlock cofactors = fields_ == 1 ? NodeBlock{1} : NodeBlock{b[3], -b[2], -b[1], b[0]};
      for (int e = 0; e < fields_ * fields_; ++e)
        result.of(node)[e] = static_cast<U>(cofactors[e] / determinant);
    }
    return result;
  }

  /// block <- B_i^T block B_j
  void transform(int i, int j, NodeBlock& block) const {
    const T* p = of(i);
    const T* q = of(j);
    if (fields_ == 1) {
      block[0] = block[0] * p[0] * q[0];
      return;
    }
    const NodeBlock right = {block[0] * q[0] + block[1] * q[2], block[0] * q[1] + block[1] * q[3],
                             block[2] * q[0] + block[3] * q[2], block[2] * q[1] + block[3] * q[3]};
    block = {p[0] * right[0] + p[2] * right[2], p[0] * right[1] + p[2] * right[3],
             p[1] * right[0] + p[3] * right[2], p[1] * right[1] + p[3] * right[3]};
  }

  /// x <- B x, or B^T x, for the unknowns of the nodes from `first` on.
  void multiply(std::span<double> x, int first, bool transposed) const {
    const T* b = of(first);
    for (int i = 0; fields_ == 1 && i < count(x); ++i) x[i] *= b[i];
    for (int i = 0; fields_ == 2 && i < count(x); i += 2, b += 4) {
      const double u = std::exchange(x[i], b[0] * x[i] + b[transposed ? 2 : 1] * x[i + 1]);
      x[i + 1] = b[transposed ? 1 : 2] * u + b[3] * x[i + 1];
    }
  }

  /// y = B^T x on the nodes first .. last - 1, where x(i) is unknown i of those.
  template <class In, class Out>
  void enter(const In& x, Out* y, NodeLayout layout, int first = 0, int last = -1) const {
    const int n = (last < 0 ? nodes() : last) - first;
    const T* b = of(first);
    if (fields_ == 1) {
      for (int i = 0; i < n; ++i) y[i * layout.node_step] = static_cast<Out>(b[i] * x(i));
      return;
    }
    for (int i = 0; i < n; ++i, b += 4, y += layout.node_step) {
      const double u = x(2 * i);
      const double v = x(2 * i + 1);
      y[0] = static_cast<Out>(b[0] * u + b[2] * v);
      y[layout.field_step] = static_cast<Out>(b[1] * u + b[3] * v);
    }
  }

  /// Calls put(i, value) with the entries of B y.
  template <class In, class Put>
  void leave(const In* y, NodeLayout layout, const Put& put) const {
    const int n = nodes();
    const T* b = of(0);
    if (fields_ == 1) {
      for (int i = 0; i < n; ++i) put(i, double{b[i]} * y[i * layout.node_step]);
      return;
    }
    for (int i = 0; i < n; ++i, b += 4, y += layout.node_step) {
      const double u = y[0];
      const double v = y[layout.field_step];
      put(2 * i, b[0] * u + b[1] * v);
      put(2 * i + 1, b[2] * u + b[3] * v);
    }
  }

 private:
  template <std::floating_point U>
  friend class NodeBasis;

  [[nodiscard]] T* of(int node) const { return entries_.data() + node * fields_ * fields_; }

  int fields_ = 1;
  Packed<T> entries_;  // of each node, row by row
};

}  // namespace septum::detail
