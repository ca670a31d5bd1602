#pragma once

#include <numeric>
#include <span>
#include <vector>

#include <septum/detail/core/numeric.hpp>

namespace septum::detail {

/// The items of each group, ascending, given the group of each item. An item of a negative group is in none.
class Members {
 public:
  Members() = default;

  Members(std::span<const int> group_of, int groups) : offsets_(groups + 2, 0) {
    for (const int group : group_of) {
      if (group >= 0) ++offsets_[group + 2];
    }
    std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
    items_.resize(offsets_.back());
    for (int item = 0; item < count(group_of); ++item) {
      if (group_of[item] >= 0) items_[offsets_[group_of[item] + 1]++] = item;
    }
    offsets_.pop_back();
  }

  [[nodiscard]] int groups() const { return count(offsets_) - 1; }
  /// The number of items in all groups before this one.
  [[nodiscard]] int before(int group) const { return offsets_[group]; }

  std::span<const int> operator[](int group) const {
    return {items_.data() + offsets_[group], items_.data() + offsets_[group + 1]};
  }

 private:
  std::vector<int> offsets_ = {0};
  std::vector<int> items_;
};

}  // namespace septum::detail
