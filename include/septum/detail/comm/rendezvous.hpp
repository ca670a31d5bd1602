#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/comm/collectives.hpp>

namespace septum::detail {

struct Record {
  GlobalIndex key = 0;
  GlobalIndex value = 0;

  bool operator<(const Record& other) const {
    return key != other.key ? key < other.key : value < other.value;
  }
};

/// An entry of a distributed sparse matrix, on its way between ranks.
template <class Scalar>
struct Entry {
  GlobalIndex row;
  GlobalIndex column;
  Scalar value;
};

/// Calls visit(group) for each run of sorted items that have the same key.
template <class Item, class Visit>
void for_each_key(const std::vector<Item>& sorted, Visit&& visit) {
  for (auto first = sorted.begin(); first != sorted.end();) {
    const auto last = std::find_if(first, sorted.end(), [&](const Item& x) { return x.key != first->key; });
    visit(std::span<const Item>(first, last));
    first = last;
  }
}

/// Keys that have the same set of values. Both are ascending.
struct KeyGroup {
  std::vector<GlobalIndex> keys;
  std::vector<GlobalIndex> values;
};

/// The groups of sorted records, in the order of their first keys.
inline std::vector<KeyGroup> group_by_values(const std::vector<Record>& sorted) {
  std::vector<KeyGroup> groups;
  std::map<std::vector<GlobalIndex>, int> group_of;
  std::vector<GlobalIndex> values;
  for_each_key(sorted, [&](std::span<const Record> same_key) {
    values.clear();
    for (const Record& record : same_key) values.push_back(record.value);
    const auto [entry, is_new] = group_of.try_emplace(values, count(groups));
    if (is_new) groups.push_back({{}, values});
    groups[entry->second].keys.push_back(same_key.front().key);
  });
  return groups;
}

/// Collective. The records that meet on each rank. Where they come out balanced, each rank takes an equal
/// range of the keys: in any local numbering a rank then has few partners, however many ranks there are.
/// Otherwise the keys are hashed.
inline std::vector<std::vector<Record>> by_meeting_rank(const Comm& comm,
                                                        const std::vector<Record>& records) {
  constexpr double tolerable_imbalance = 4;
  constexpr GlobalIndex hashed_run = 64;  // keys that stay together
  const auto rank_at = [&](double place) {
    return std::min(static_cast<int>(place * comm.size()), comm.size() - 1);
  };

  constexpr GlobalIndex none = std::numeric_limits<GlobalIndex>::max();
  std::array bounds{none, none};
  for (const Record& record : records)
    bounds = {std::min(bounds[0], record.key), std::min(bounds[1], ~record.key)};
  comm.minimum(bounds);
  const auto lowest = static_cast<double>(bounds[0]);
  const double span = std::max(static_cast<double>(~bounds[1]) - lowest, 1.0);
  const auto by_range = [&](GlobalIndex key) { return rank_at((static_cast<double>(key) - lowest) / span); };
  std::vector<double> loads(comm.size());
  for (const Record& record : records) ++loads[by_range(record.key)];
  comm.sum(loads);
  const bool balanced = std::ranges::max(loads) * comm.size() <=
                        tolerable_imbalance * std::accumulate(loads.begin(), loads.end(), 0.0);

  std::vector<std::vector<Record>> messages(comm.size());
  for (const Record& record : records)
    messages[balanced ? by_range(record.key) : rank_at((noise(record.key / hashed_run) + 1) / 2)].push_back(
        record);
  return messages;
}

/// Collective. Returns, sorted, the records of all ranks that have one of this rank's keys.
///
/// Records meet on a rank that their key determines, so no rank sees much more than its share of them. This
/// is how ranks find their neighbours without knowing each other's index maps.
inline std::vector<Record> rendezvous(const Comm& comm, std::vector<Record> records) {
  if (comm.size() > 1) {
    std::vector<std::vector<Record>> messages = by_meeting_rank(comm, records);
    struct Posted : Record {
      int sender;
    };
    std::vector<Posted> posted;
    messages = all_to_all(comm, std::move(messages));
    for (int sender = 0; sender < comm.size(); ++sender) {
      for (const Record& record : std::exchange(messages[sender], {})) posted.push_back({record, sender});
    }
    std::sort(posted.begin(), posted.end());
    for_each_key(posted, [&](std::span<const Posted> group) {
      for (const Posted& asker : group) {
        auto& reply = messages[asker.sender];
        if (reply.empty() || reply.back().key != asker.key)
          reply.insert(reply.end(), group.begin(), group.end());
      }
    });
    records = concatenate(all_to_all(comm, std::move(messages)));
  }
  std::sort(records.begin(), records.end());
  return records;
}

/// Collective. Sends each key with its value to the rank destination(key). There answer(queries) rewrites the
/// `value` of all that have arrived, which are sorted by `key` and then by value. Returns the new values.
template <class Key>
std::vector<GlobalIndex> ask_owners(const Comm& comm, const std::vector<Key>& keys,
                                    std::vector<GlobalIndex> values, const auto& destination,
                                    const auto& answer) {
  struct Query {
    Key key;
    GlobalIndex value;
    int sender;
    int place;
  };
  std::vector<Query> queries(keys.size());
  for (int k = 0; k < count(keys); ++k) queries[k] = {keys[k], values[k], comm.rank(), k};
  queries = route(comm, std::move(queries), [&](const Query& query) { return destination(query.key); });
  std::ranges::sort(queries, {}, [](const Query& query) { return std::pair(query.key, query.value); });
  answer(queries);
  for (const Query& query : route(comm, std::move(queries), [](const Query& q) { return q.sender; }))
    values[query.place] = query.value;
  return values;
}

}  // namespace septum::detail
