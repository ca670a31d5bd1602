#pragma once

#include <algorithm>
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

  /// Room for a fetch, so that it allocates nothing.
  template <class T>
  struct Fetched {
    std::vector<T> values;
    Halo::Buffers<T> buffers;
  };

  template <class T>
  [[nodiscard]] Fetched<T> make_room() const {
    return {std::vector<T>(positions_.size()), halo_.make_buffers<T>()};
  }

  /// The wanted entries, given this rank's range. They lie in `room`.
  template <class T>
  std::span<const T> fetch(std::span<const std::type_identity_t<T>> own, Fetched<T>& room) const {
    halo_.update_ghosts(own, room.buffers);
    for (int k = 0; k < count(positions_); ++k) {
      const int at = positions_[k];
      room.values[k] = at < count(own) ? own[at] : room.buffers.ghosts[at - count(own)];
    }
    return room.values;
  }

  template <class T>
  [[nodiscard]] std::vector<T> of(const std::vector<T>& own) const {
    Fetched<T> room = make_room<T>();
    fetch(own, room);
    return std::move(room.values);
  }

 private:
  static Halo halo_for(const Comm& comm, std::span<const GlobalIndex> first,
                       const std::vector<GlobalIndex>& wanted) {
    const GlobalIndex start = first[comm.rank()];
    const auto own = sequence<GlobalIndex>(static_cast<int>(first[comm.rank() + 1] - start), start);
    const std::vector<GlobalIndex> needed = distinct_indices({own, wanted});
    return {comm, needed, by_ranges(first)(needed)};
  }

  Halo halo_;
  std::vector<int> positions_;
};

}  // namespace septum::detail
