#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <septum/detail/mortar/side.hpp>

namespace septum::detail {

template <class T>
std::vector<T> sorted_distinct(std::vector<T> values) {
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

/// Checks one side of a subdomain, and works out what can be known of it without the neighbour.
template <IsSide SideType = Side>
class SideReader {
 public:
  /// `facts` name the side, and `coordinates` are finite.
  SideReader(const SideFacts& facts, const MortarSide& given, const DenseMatrix<double>& coordinates)
      : side_{facts, {}, {}, {}}, coordinates_(&coordinates) {
    check_numbers(given);
    side_.dimension = given.elements.front().size() == 2 ? 1 : 2;
    take_nodes(given);
  }

  /// An outer side may bend, and an outer face is not looked at.
  Side finish(double tolerance) && {
    if (side_.is_outer() && side_.dimension == 2) return {side_, {}, {}, {}};
    measure_box();
    if (side_.dimension == 1) {
      order_chain();
    } else {
      find_rim();
    }
    if (!side_.is_outer()) measure_flat_side(tolerance);
    return std::move(side_);
  }

 private:
  template <class... Parts>
  [[noreturn]] void refuse(const Parts&... parts) const {
    fail(local_name_of(side_), ": ", parts...);
  }

  [[noreturn]] void refuse_degenerate(int e) const {
    refuse("element ", e, ", at ", text_of(side_.nodes[side_.elements[e][0]].point),
           ", is degenerate: it has no ", side_.dimension == 1 ? "length" : "area",
           " to the digits of the coordinates");
  }

  void check_numbers(const auto& given) const {
    if (given.elements.empty()) refuse("it has no elements; leave it out");
    for (int e = 0; e < count(given.elements); ++e) {
      const auto& element = given.elements[e];
      if (element.size() < 2 || element.size() > 4) {
        refuse("element ", e, " has ", element.size(),
               " nodes; give each segment, triangle or quadrilateral as a list of its 2, 3 or 4 corners");
      }
      if ((element.size() == 2) != (given.elements.front().size() == 2))
        refuse("it mixes segments with triangles or quadrilaterals");
      if (element.size() > 2 && coordinates_->cols() == 2)
        refuse("element ", e, " has ", element.size(),
               " nodes, but in two dimensions a side is made of segments");
      for (const int node : element) {
        if (node < 0 || node >= coordinates_->rows()) {
          refuse("element ", e, " has node ", node, ", but the subdomain has ", coordinates_->rows(),
                 " nodes, numbered from 0; keep the Dirichlet nodes in the matrix");
        }
        if (std::ranges::count(element, node) > 1)
          refuse("element ", e, " is degenerate: it has node ", node, " twice");
      }
    }
  }

  void take_nodes(const auto& given) {
    const auto numbers = sorted_distinct(concatenate(given.elements));
    side_.nodes.resize(numbers.size());
    for (int i = 0; i < count(numbers); ++i) {
      side_.nodes[i].number = numbers[i];
      for (int d = 0; d < coordinates_->cols(); ++d) side_.nodes[i].point[d] = (*coordinates_)(numbers[i], d);
    }
    side_.elements.assign(given.elements.size(), {-1, -1, -1, -1});
    for (int e = 0; e < count(given.elements); ++e) {
      std::ranges::transform(given.elements[e], side_.elements[e].begin(), [&](int node) {
        return static_cast<int>(std::ranges::lower_bound(numbers, node) - numbers.begin());
      });
    }
  }

  void measure_box() {
    Triple low = side_.nodes.front().point;
    Triple high = low;
    for (const SideNode& node : side_.nodes) {
      for (int d = 0; d < 3; ++d) {
        low[d] = std::min(low[d], node.point[d]);
        high[d] = std::max(high[d], node.point[d]);
      }
    }
    side_.size = distance(low, high);
    if (side_.size == 0) refuse_degenerate(0);
    if (!std::isnormal(side_.size))
      refuse("its size is out of the range of double; choose another unit of length");
  }

  /// Puts the nodes of an edge in their order along it.
  void order_chain() {
    const int n = count(side_.nodes);
    std::vector<std::vector<int>> next(n);
    for (int e = 0; e < count(side_.elements); ++e) {
      const int a = side_.elements[e][0];
      const int b = side_.elements[e][1];
      if (distance(side_.nodes[a].point, side_.nodes[b].point) <= geometric_rounding * side_.size)
        refuse_degenerate(e);
      next[a].push_back(b);
      next[b].push_back(a);
    }
    for (int i = 0; i < n; ++i) {
      if (next[i].size() > 2) refuse("its segments overlap or branch at node ", side_.nodes[i].number);
    }
    std::vector<int> place(n, -1);
    decltype(side_.nodes) ordered;
    int node = static_cast<int>(std::ranges::find(next, 1U, &std::vector<int>::size) - next.begin());
    while (node < n && place[node] < 0) {
      place[node] = count(ordered);
      ordered.push_back(side_.nodes[node]);
      node = place[next[node].front()] < 0 ? next[node].front() : next[node].back();
    }
    if (count(ordered) < n)
      refuse("its segments do not form one chain with two ends; fill the gap, or make each piece a side");
    ordered.front().on_rim = ordered.back().on_rim = true;
    side_.nodes = std::move(ordered);
    for (auto& element : side_.elements) element = {place[element[0]], place[element[1]], -1, -1};
  }

  /// The rim of a face is made of the edges that only one element has.
  void find_rim() {
    std::vector<GlobalIndex> edges;  // low * n + high
    const GlobalIndex n = count(side_.nodes);
    for (int e = 0; e < count(side_.elements); ++e) {
      for (int a = 0, size = count(side_.nodes_of(e)); a < size; ++a) {
        const auto [low, high] = std::minmax(side_.elements[e][a], side_.elements[e][(a + 1) % size]);
        edges.push_back(low * n + high);
      }
    }
    std::ranges::sort(edges);
    for (const GlobalIndex edge : edges) {
      if (std::ranges::equal_range(edges, edge).size() == 1)
        side_.nodes[edge / n].on_rim = side_.nodes[edge % n].on_rim = true;
    }
  }

  void check_shape(int e, const FlatElement& element, double rounding) const {
    const double width = geometric_rounding + rounding;
    if (element.size == 2) {
      if (element.measure() <= width) refuse_degenerate(e);
      return;
    }
    const double flat = width * element.longest_edge();
    int left = 0;
    int right = 0;
    for (int a = 0; a < element.size; ++a) {
      left += element.corner_area(a) > flat ? 1 : 0;
      right += element.corner_area(a) < -flat ? 1 : 0;
    }
    if (left + right == 0 || (element.size == 3 && left + right < 3)) refuse_degenerate(e);
    if (std::max(left, right) < element.size) {
      refuse("element ", e, ", at ", text_of(side_.nodes[side_.elements[e][0]].point),
             ", is degenerate or not convex; give a quadrilateral's nodes in their order round it");
    }
  }

  /// Checks that the side is flat and its elements sound, and finds the weights and the centre.
  void measure_flat_side(double tolerance) {
    const SideFrame frame(side_);
    const SideNode& highest = frame.highest(side_);
    if (const double height = length(frame.height(highest.point));
        height > tolerance + projection_rounding * frame.rounding()) {
      refuse("it is not ", side_.dimension == 1 ? "straight" : "planar", ": node ", highest.number, ", at ",
             text_of(highest.point), ", is off by ", height * side_.size,
             "; split it into flat sides, or raise MortarOperatorOptions::tolerance");
    }
    const std::vector<FlatElement> elements = frame.elements(side_);
    double total = 0;
    for (int e = 0; e < count(elements); ++e) {
      check_shape(e, elements[e], frame.rounding());
      for (int a = 0; a < elements[e].size; ++a)
        side_.nodes[side_.elements[e][a]].weight += elements[e].weight(a);
      total += elements[e].measure();
    }
    for (SideNode& node : side_.nodes) {
      node.weight /= total;
      for (int d = 0; d < 3; ++d) side_.centre[d] += node.weight * node.point[d];
    }
  }

  SideType side_;
  const DenseMatrix<double>* coordinates_;
};

}  // namespace septum::detail
