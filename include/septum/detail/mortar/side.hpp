#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/mortar/flat_element.hpp>
#include <septum/mortar/subdomain.hpp>

namespace septum::detail {

/// A point or a direction, in a form that can be sent between ranks.
using Triple = std::array<double, 3>;

inline double dot(const Triple& a, const Triple& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double length(const Triple& a) { return std::sqrt(dot(a, a)); }
inline Triple minus(const Triple& a, const Triple& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline Triple divided(const Triple& a, double divisor) {
  return {a[0] / divisor, a[1] / divisor, a[2] / divisor};
}

/// Without overflow or underflow, whatever the unit of length.
inline double distance(const Triple& a, const Triple& b) {
  return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

inline std::string text_of(const Triple& p) { return message('(', p[0], ", ", p[1], ", ", p[2], ')'); }

struct SideNode {
  Triple point = {};
  /// Its number in its subdomain.
  int number = 0;
  bool on_rim = false;
  bool has_dirichlet_row = false;
  /// The mean of its function over the side.
  double weight = 0;

  /// Such a node of a slave side has a multiplier, and is no unknown.
  [[nodiscard]] bool is_inner() const { return !on_rim && !has_dirichlet_row; }
};

struct SideFacts {
  GlobalIndex subdomain = 0;
  GlobalIndex neighbour = MortarSide::outer;
  /// Its position in the user's list of the subdomain's sides.
  int position = 0;
  /// Its number among the sides of all subdomains.
  GlobalIndex number = 0;
  /// The global index of the subdomain's row 0.
  GlobalIndex first_row = 0;
  MortarRole role = MortarRole::automatic;
  /// 1 for an edge, 2 for a face.
  int dimension = 1;
  /// The diagonal of its bounding box.
  double size = 0;
  Triple centre = {};
  /// The unit normal into the subdomain, or zero where that is not known.
  Triple inward = {};
  /// The material coefficient next to it, as far as the matrix tells.
  double stiffness = 0;
  /// Of its subdomain's coordinates, sides and Dirichlet rows.
  std::uint64_t grid_fingerprint = 0;
};

/// A checked side: all that the neighbour learns of a subdomain. The nodes of an edge run from end to end.
struct Side : SideFacts {
  std::vector<SideNode> nodes;
  /// Positions in `nodes`, followed by -1.
  std::vector<std::array<int, 4>> elements;
  /// Those of the subdomain's Dirichlet rows that lie on the side, ascending.
  std::vector<int> dirichlet;

  [[nodiscard]] bool is_outer() const { return neighbour == MortarSide::outer; }
  [[nodiscard]] int inner_nodes() const {
    return static_cast<int>(std::ranges::count_if(nodes, &SideNode::is_inner));
  }
  [[nodiscard]] bool has_inner_nodes() const { return inner_nodes() > 0; }
  [[nodiscard]] std::span<const int> nodes_of(int e) const {
    return std::span(elements[e]).first(4 - std::ranges::count(elements[e], -1));
  }

  /// The global index of one field at a node.
  [[nodiscard]] GlobalIndex index_of(const SideNode& node, int field, int block_size) const {
    return first_row + node.number * block_size + field;
  }

  /// The diagonal of a diffusion matrix is about its coefficient, times h in three dimensions.
  [[nodiscard]] double coefficient_of(double diagonal) const {
    return dimension == 1 ? diagonal : diagonal / size * std::sqrt(count(nodes));
  }

  /// For each node its number among the inner ones, or -1.
  [[nodiscard]] std::vector<int> inner_numbers() const {
    std::vector<int> numbers(nodes.size());
    for (int i = 0, next = 0; i < count(nodes); ++i) numbers[i] = nodes[i].is_inner() ? next++ : -1;
    return numbers;
  }

  /// The rows of the inner nodes, in the order of the nodes.
  [[nodiscard]] std::vector<int> inner_rows(int block_size) const {
    std::vector<int> rows;
    for (const SideNode& node : nodes) {
      for (int f = 0; node.is_inner() && f < block_size; ++f) rows.push_back(node.number * block_size + f);
    }
    return rows;
  }

  void pack(auto& buffer) const {
    buffer.template put<SideFacts>(*this);
    buffer.put(nodes);
    buffer.put(elements);
    buffer.put(dirichlet);
  }

  void unpack(auto& buffer) {
    buffer.template get<SideFacts>(*this);
    buffer.get(nodes);
    buffer.get(elements);
    buffer.get(dirichlet);
  }
};

/// The heavy geometry takes Side as a template parameter. Plain inline code would instantiate all that it
/// calls in every file that includes septum, whereas a template costs nothing until it is used.
template <class T>
concept IsSide = std::same_as<T, Side>;

/// The line or plane of a side, with the side's size as the unit of length.
class SideFrame {
 public:
  explicit SideFrame(const IsSide auto& side) : origin_(side.nodes.front().point), unit_(side.size) {
    for (int d = 0; d < side.dimension; ++d) {
      Triple farthest{};
      for (const SideNode& node : side.nodes) {
        if (const Triple out = height(node.point); length(out) > length(farthest)) farthest = out;
      }
      if (length(farthest) > 0) axes_[d] = divided(farthest, length(farthest));
    }
    rounding_ = projection_rounding * epsilon<double> * (1 + distance(origin_, {}) / unit_);
  }

  /// The uncertainty that the digits of the coordinates leave.
  [[nodiscard]] double rounding() const { return rounding_; }

  /// From the line or plane to the point.
  [[nodiscard]] Triple height(const Triple& point) const {
    Triple x = offset(point);
    for (const Triple& axis : axes_) {
      const double along = dot(axis, x);
      for (int d = 0; d < 3; ++d) x[d] -= along * axis[d];
    }
    return x;
  }

  /// The node that lies farthest from the line or plane.
  [[nodiscard]] const SideNode& highest(const IsSide auto& side) const {
    return *std::ranges::max_element(side.nodes, {},
                                     [&](const SideNode& n) { return length(height(n.point)); });
  }

  /// The elements of a side, projected.
  [[nodiscard]] std::vector<FlatElement> elements(const Side& side) const {
    std::vector<FlatElement> flat(side.elements.size());
    for (int e = 0; e < count(flat); ++e) {
      flat[e].size = count(side.nodes_of(e));
      for (int a = 0; a < flat[e].size; ++a) {
        const Triple x = offset(side.nodes[side.elements[e][a]].point);
        flat[e].corners[a] = {dot(axes_[0], x), dot(axes_[1], x)};
      }
    }
    return flat;
  }

 private:
  [[nodiscard]] Triple offset(const Triple& point) const { return divided(minus(point, origin_), unit_); }

  Triple origin_;
  double unit_;
  double rounding_ = 0;
  std::array<Triple, 2> axes_{};
};

/// Throws an error about two sides that should coincide.
template <class... Parts>
[[noreturn]] void fail_between(const SideFacts& a, const SideFacts& b, const Parts&... parts) {
  fail("subdomains ", std::min(a.subdomain, b.subdomain), " and ", std::max(a.subdomain, b.subdomain),
       parts...);
}

/// "side 1, toward subdomain 4", for an error that has named the subdomain already.
inline std::string local_name_of(const SideFacts& side) {
  return message("side ", side.position,
                 side.neighbour == MortarSide::outer ? ", on the outer boundary"
                                                     : message(", toward subdomain ", side.neighbour));
}

inline std::string text_of(const SideFacts& side) {
  return message("side ", side.position, " of subdomain ", side.subdomain);
}

}  // namespace septum::detail
