#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <tuple>
#include <utility>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/core/fingerprint.hpp>

namespace septum::detail {

/// Remembers symbolic work, such as an ordering, by the pattern of its matrix. An entry lasts as long as a
/// factor holds it. A refresh finds the entries of the factors that it is to replace, and patterns that
/// come and go leave nothing behind. Any thread may call it.
template <class Analysis>
class PatternCache {
 public:
  using Entry = std::shared_ptr<const Analysis>;
  using Key = std::tuple<int, std::size_t, std::uint64_t>;

  template <ScalarType Scalar>
  static Key key_of(const CsrMatrix<Scalar>& a, Fingerprint more = {}) {
    return {a.rows, a.columns.size(), more.add(a.offsets).add(a.columns).value()};
  }

  /// Null if the pattern is new.
  Entry find(const Key& key) {
    const std::scoped_lock lock(mutex_);
    const auto found = entries_.find(key);
    return found == entries_.end() ? nullptr : found->second.lock();
  }

  /// Returns the entry, for the caller to hold.
  Entry keep(const Key& key, Entry entry) {
    const std::scoped_lock lock(mutex_);
    if (entries_.size() > 2 * alive_) {
      std::erase_if(entries_, [](const auto& item) { return item.second.expired(); });
      alive_ = entries_.size();
    }

    entries_[key] = entry;
    return entry;
  }

 private:
  std::mutex mutex_;
  std::map<Key, std::weak_ptr<const Analysis>> entries_;
  std::size_t alive_ = 0;  // at the last count
};

/// Fill-reducing orderings: the row of A for each column of the factor.
using Orderings = PatternCache<std::vector<int>>;

}  // namespace septum::detail
