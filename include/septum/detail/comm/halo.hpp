#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/comm/collectives.hpp>

namespace septum::detail {

/// Who owns which entries of a distributed vector, and the point-to-point exchange between the owners and
/// the ranks that hold copies, the ghosts.
///
/// A rank's entries have positions: first the owned ones in ascending order, then the ghosts by owner.
class Halo {
 public:
  /// Room for one exchange, so that exchanges allocate nothing.
  template <class T>
  struct Buffers {
    std::vector<T> ghosts;
    std::vector<T> shared;
  };

  /// Collective. `needed` is ascending, and owners[k] is the rank that owns needed[k]. An owner also holds
  /// whatever other ranks ask of it.
  Halo(Comm comm, std::span<const GlobalIndex> needed, std::span<const int> owners) : comm_(std::move(comm)) {
    std::vector<std::vector<GlobalIndex>> wanted(comm_.size());
    for (int k = 0; k < count(needed); ++k) wanted[owners[k]].push_back(needed[k]);
    const auto asked = all_to_all(comm_, wanted);
    owned_ = concatenate(asked);
    if (!std::ranges::is_sorted(owned_)) std::ranges::sort(owned_);
    owned_.erase(std::unique(owned_.begin(), owned_.end()), owned_.end());

    for (int rank = 0; rank < comm_.size(); ++rank) {
      if (rank == comm_.rank()) continue;
      if (!wanted[rank].empty()) owners_.push_back({rank, count(ghosts_), count(wanted[rank])});
      if (!asked[rank].empty()) holders_.push_back({rank, count(shared_), count(asked[rank])});
      ghosts_.insert(ghosts_.end(), wanted[rank].begin(), wanted[rank].end());
      for (const GlobalIndex index : asked[rank]) {
        shared_.push_back(static_cast<int>(std::ranges::lower_bound(owned_, index) - owned_.begin()));
      }
    }
  }

  [[nodiscard]] const Comm& comm() const { return comm_; }
  [[nodiscard]] std::span<const GlobalIndex> owned() const { return owned_; }
  [[nodiscard]] std::span<const GlobalIndex> ghosts() const { return ghosts_; }

  template <class T>
  [[nodiscard]] Buffers<T> make_buffers() const {
    return {std::vector<T>(ghosts_.size()), std::vector<T>(shared_.size())};
  }

  /// For vectors that keep owned entry i in place[i].
  [[nodiscard]] Halo rearranged(std::span<const int> place) const {
    Halo copy = *this;
    for (int& position : copy.shared_) position = place[position];
    return copy;
  }

  /// The same for a permutation, which owned() then follows too.
  [[nodiscard]] Halo permuted(std::span<const int> place) const {
    Halo copy = rearranged(place);
    for (int i = 0; i < count(owned_); ++i) copy.owned_[place[i]] = owned_[i];
    return copy;
  }

  /// Whether this rank exchanges anything.
  [[nodiscard]] bool has_neighbours() const { return !owners_.empty() || !holders_.empty(); }

  /// Fills buffers.ghosts with the owners' values.
  template <class T>
  void update_ghosts(std::span<const T> owned, Buffers<T>& buffers) const {
    start_to_ghosts(owned, buffers);
    wait();
  }

  /// Combines buffers.ghosts into the owners' values, in the order of the ranks.
  template <class T, class Combine>
  void update_owners(Buffers<T>& buffers, std::span<T> owned, Combine combine) const {
    start_to_owners(buffers);
    wait();
    combine_received(buffers, owned, combine);
  }

  /// Where all ghosts come from lower ranks: waits for them, calls work(), and passes the owned values on.
  template <class T>
  void relay(std::span<const T> owned, Buffers<T>& buffers, FunctionRef<> work) const {
    start({}, buffers.shared, owners_, buffers.ghosts);
    if (!owners_.empty()) comm_.wait();
    work();
    for (int k = 0; k < count(shared_); ++k) buffers.shared[k] = owned[shared_[k]];
    start(holders_, buffers.shared, {}, buffers.ghosts);
    if (!holders_.empty()) comm_.wait();
  }

  // The same in steps, so that work can go on while the messages travel.

  template <class T>
  void start_to_ghosts(std::span<const T> owned, Buffers<T>& buffers) const {
    for (int k = 0; k < count(shared_); ++k) buffers.shared[k] = owned[shared_[k]];
    start(holders_, buffers.shared, owners_, buffers.ghosts);
  }

  template <class T>
  void start_to_owners(Buffers<T>& buffers) const {
    start(owners_, buffers.ghosts, holders_, buffers.shared);
  }

  void wait() const {
    if (has_neighbours()) comm_.wait();
  }

  template <class T, class Combine>
  void combine_received(const Buffers<T>& buffers, std::span<T> owned, Combine combine) const {
    for (int k = 0; k < count(shared_); ++k)
      owned[shared_[k]] = combine(owned[shared_[k]], buffers.shared[k]);
  }

 private:
  /// A neighbour and its part of a buffer.
  struct Link {
    int rank;
    int first;
    int size;
  };

  template <class T>
  void start(const std::vector<Link>& targets, const std::vector<T>& out, const std::vector<Link>& sources,
             std::vector<T>& in) const {
    for (const Link& link : sources) {
      comm_.receive(link.rank, std::as_writable_bytes(std::span(in).subspan(link.first, link.size)));
    }
    for (const Link& link : targets) {
      comm_.send(link.rank, std::as_bytes(std::span(out).subspan(link.first, link.size)));
    }
  }

  Comm comm_;
  std::vector<GlobalIndex> owned_;
  std::vector<GlobalIndex> ghosts_;
  std::vector<int> shared_;  // positions of the owned entries that others hold, by holder
  std::vector<Link> owners_;
  std::vector<Link> holders_;
};

}  // namespace septum::detail
