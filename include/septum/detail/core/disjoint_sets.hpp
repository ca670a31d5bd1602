#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include <septum/detail/core/numeric.hpp>

namespace septum::detail {

/// Items divided into groups, which are numbered in the order of their first items.
struct Grouping {
  std::vector<int> group_of;
  int groups = 0;
};

/// Union-find, for connected components.
class DisjointSets {
 public:
  explicit DisjointSets(int items) : parent_(items) { std::iota(parent_.begin(), parent_.end(), 0); }

  void join(int a, int b) {
    if (parent_[a] == parent_[b]) return;
    a = root(a);
    b = root(b);
    parent_[std::max(a, b)] = std::min(a, b);
  }

  [[nodiscard]] Grouping grouping() const {
    Grouping result{std::vector<int>(parent_.size()), 0};
    for (int i = 0; i < count(parent_); ++i) {
      result.group_of[i] = parent_[i] == i ? result.groups++ : result.group_of[parent_[i]];
    }
    return result;
  }

 private:
  int root(int item) {
    while (parent_[item] != item) item = parent_[item] = parent_[parent_[item]];
    return item;
  }

  std::vector<int> parent_;  // never above the item itself
};

}  // namespace septum::detail
