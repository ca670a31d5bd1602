#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/kernels/thresholds.hpp>

namespace septum::detail {

/// The symbolic part of a multifrontal factorization: which nodes are eliminated together, and which later
/// ones each such front couples.
class FrontalTree {
 public:
  struct Front {
    /// It eliminates the nodes first .. first + width - 1.
    int first;
    int width;
    /// Its later nodes are later(front).
    int start;
    int end;
  };

  /// `order` lists the nodes in a fill-reducing order, and neighbours(node) those coupled to one.
  /// A node has `fields` unknowns.
  template <class Neighbours>
  FrontalTree(std::span<const int> order, int fields, const Neighbours& neighbours) {
    const int n = count(order);
    std::vector<int> step_of(n);
    for (int j = 0; j < n; ++j) step_of[order[j]] = j;
    std::vector<Column> columns(n);
    std::vector<int> seen_in(n, -1);
    for (int j = 0; j < n; ++j) {
      Column& column = columns[j];
      const auto reach = [&](int i) {
        if (i > j && std::exchange(seen_in[i], j) != j) column.below.push_back(i);
      };
      for (const int child : column.children) std::ranges::for_each(columns[child].below, reach);
      for (const int node : neighbours(order[j])) reach(step_of[node]);
      if (!column.below.empty()) columns[std::ranges::min(column.below)].children.push_back(j);
      column.members = {j};
      absorb_children(columns, j, fields);
    }
    number(columns, order);
  }

  /// The nodes in the order of their elimination. Fronts name a node by its place in this list.
  [[nodiscard]] std::span<const int> order() const { return order_; }
  /// Each comes after those that it depends on.
  [[nodiscard]] std::span<const Front> fronts() const { return fronts_; }
  /// Ascending.
  [[nodiscard]] std::span<const int> later(const Front& front) const {
    return {later_.data() + front.start, later_.data() + front.end};
  }
  [[nodiscard]] std::span<const int> all_later() const { return later_; }

 private:
  struct Column {
    std::vector<int> below;
    std::vector<int> children;
    /// The columns of the front that ends here. It is empty if that front was merged into its parent.
    std::vector<int> members;
  };

  /// Estimates the time that a solve spends on one front, in entries read. Panels are four columns wide.
  static int cost(int width, int below, int fields) {
    const int w = width * fields;
    const int h = below * fields;
    return (w + 3) / 4 * 4 * (w / 2 + h + front_column_cost) + front_row_cost * h + front_start_cost;
  }

  /// Supernode amalgamation: merges a child into its parent if the added zeros cost less than a front.
  static void absorb_children(std::vector<Column>& columns, int j, int fields) {
    Column& parent = columns[j];
    const int below = count(parent.below);
    std::sort(parent.children.begin(), parent.children.end(), [&](int a, int b) {
      return std::pair(columns[a].below.size(), a) > std::pair(columns[b].below.size(), b);
    });
    for (const int c : parent.children) {
      Column& child = columns[c];
      const int width = count(parent.members);
      const int apart = cost(width, below, fields) + cost(count(child.members), count(child.below), fields);
      if (count(child.below) < below + width && cost(width + count(child.members), below, fields) > apart)
        continue;
      child.members.insert(child.members.end(), parent.members.begin(), parent.members.end());
      parent.members = std::move(child.members);
      child = {};
    }
  }

  void number(const std::vector<Column>& columns, std::span<const int> order) {
    std::vector<int> place(order.size());
    for (const Column& column : columns) {
      for (const int j : column.members) {
        place[j] = count(order_);
        order_.push_back(order[j]);
      }
    }
    for (const Column& column : columns) {
      if (column.members.empty()) continue;
      const int start = count(later_);
      for (const int i : column.below) later_.push_back(place[i]);
      std::sort(later_.begin() + start, later_.end());
      fronts_.push_back({place[column.members[0]], count(column.members), start, count(later_)});
    }
  }

  std::vector<int> order_;
  std::vector<Front> fronts_;
  std::vector<int> later_;
};

}  // namespace septum::detail
