#pragma once

#include <algorithm>
#include <span>

#include <septum/detail/core/csr_matrix.hpp>

namespace septum {

/// The global node numbers of each element, in arrays that the caller owns.
class Connectivity {
 public:
  /// Elements of one kind, one after another.
  Connectivity(std::span<const GlobalIndex> nodes, int nodes_per_element)
      : nodes_(nodes), width_(nodes_per_element) {}

  /// Mixed elements: element e has nodes[offsets[e]] .. nodes[offsets[e + 1] - 1].
  Connectivity(std::span<const GlobalIndex> nodes, std::span<const GlobalIndex> offsets)
      : nodes_(nodes), offsets_(offsets), mixed_(true) {}

  /// The number of elements.
  [[nodiscard]] GlobalIndex size() const {
    if (mixed_) return std::max<GlobalIndex>(std::ssize(offsets_) - 1, 0);
    return width_ > 0 ? std::ssize(nodes_) / width_ : 0;
  }

  [[nodiscard]] std::span<const GlobalIndex> operator[](GlobalIndex element) const {
    if (mixed_) return nodes_.subspan(offsets_[element], offsets_[element + 1] - offsets_[element]);
    return nodes_.subspan(element * width_, width_);
  }

  /// Throws InvalidInput unless the arrays fit together. The functions that take a Connectivity call this.
  void check() const {
    using detail::fail;
    detail::local_size(std::ssize(nodes_));
    if (!mixed_ && (width_ < 1 || nodes_.size() % width_ != 0)) {
      fail(nodes_.size(), " node numbers do not make whole elements of ", width_, " nodes");
    }
    const bool covered =
        offsets_.empty() ? nodes_.empty() : offsets_.front() == 0 && offsets_.back() == std::ssize(nodes_);
    if (mixed_ &&
        (!covered || std::ranges::adjacent_find(offsets_, std::greater_equal<>()) != offsets_.end())) {
      fail("the element offsets must rise from 0 to ", nodes_.size(), ", the length of the node list");
    }
    for (GlobalIndex e = 0; e < size(); ++e) {
      const GlobalIndex lowest = std::ranges::min((*this)[e]);
      if (lowest < 0) fail("element ", e, " has node ", lowest, "; node numbers start at 0");
    }
  }

 private:
  std::span<const GlobalIndex> nodes_;
  std::span<const GlobalIndex> offsets_;
  GlobalIndex width_ = 0;
  bool mixed_ = false;
};

}  // namespace septum
