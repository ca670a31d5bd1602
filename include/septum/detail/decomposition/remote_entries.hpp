#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include <septum/detail/decomposition/restriction.hpp>

namespace septum::detail {

/// Fetches some entries of arrays that are spread over the ranks in ranges. All members are collective.
class RemoteEntries {
 public:
  /// `first` has the first entry of each rank, then the total.
  RemoteEntries(const Comm& comm, std::span<const GlobalIndex> first, const std::vector<GlobalIndex>& wanted)
      : halo_(halo_for(comm, first, wanted)) {
    const auto ghosts = halo_.ghosts();
    for (const GlobalIndex entry : wanted) {
      const GlobalIndex own = entry - first[comm.rank()];
      positions_.push_back(static_cast<int>(
          own >= 0 && own < count(halo_.owned())
              ? own
              : count(halo_.owned()) + (std::ranges::lower_bound(ghosts, entry) - ghosts.begin())));
    }
  }

  /// The wanted entries, given this rank's range.
  template <class T>
  [[nodiscard]] std::vector<T> of(const std::vector<T>& own) const {
    auto buffers = halo_.make_buffers<T>();
    halo_.update_ghosts(const_view(own), buffers);
    std::vector<T> values;
    values.reserve(positions_.size());
    for (const int at : positions_)
      values.push_back(at < count(own) ? own[at] : buffers.ghosts[at - count(own)]);
    return values;
  }

 private:
  static Halo halo_for(const Comm& comm, std::span<const GlobalIndex> first,
                       const std::vector<GlobalIndex>& wanted) {
    std::vector<GlobalIndex> own(first[comm.rank() + 1] - first[comm.rank()]);
    std::iota(own.begin(), own.end(), first[comm.rank()]);
    const std::vector<GlobalIndex> needed = distinct_indices({own, wanted});
    return {comm, needed, by_ranges(first)(needed)};
  }

  Halo halo_;
  std::vector<int> positions_;
};

}  // namespace septum::detail
