#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstdint>
#include <exception>
#include <limits>
#include <new>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <septum/detail/comm/comm.hpp>
#include <septum/detail/core/function_ref.hpp>
#include <septum/detail/core/numeric.hpp>

// Collective operations, built once on the few primitives of a Communicator. They take a Comm or a policy.
namespace septum::detail {

double global_sum(const Communicator auto& comm, double value) {
  comm.sum({&value, 1});
  return value;
}

/// Exact up to 2^53.
std::int64_t global_count(const Communicator auto& comm, std::int64_t value) {
  return static_cast<std::int64_t>(global_sum(comm, static_cast<double>(value)));
}

void sum_in_place(const Communicator auto& comm, std::span<double> values) { comm.sum(values); }

void sum_in_place(const Communicator auto& comm, std::span<std::complex<double>> values) {
  comm.sum({reinterpret_cast<double*>(values.data()), 2 * values.size()});
}

std::int64_t global_min(const Communicator auto& comm, std::int64_t value) {
  comm.minimum({&value, 1});
  return value;
}

std::int64_t global_max(const Communicator auto& comm, std::int64_t value) {
  return ~global_min(comm, ~value);
}

/// The largest of values that are not negative, whose bit patterns are ordered like integers.
double global_max_magnitude(const Communicator auto& comm, double value) {
  return std::bit_cast<double>(global_max(comm, std::bit_cast<std::int64_t>(std::abs(value))));
}

double global_min_magnitude(const Communicator auto& comm, double value) {
  return std::bit_cast<double>(global_min(comm, std::bit_cast<std::int64_t>(std::abs(value))));
}

struct Agreement {
  /// Whether all ranks gave the same values.
  bool same;
  /// Whether any rank set the flag.
  bool flagged;
};

/// Compares integers, enumerators and real numbers over the ranks, and passes a flag round in the same
/// reduction. Real numbers must agree in every bit.
template <class... Values>
Agreement compare_ranks(const Communicator auto& comm, bool flag, Values... values) {
  const auto bits = []<class Value>(Value value) {
    if constexpr (std::floating_point<Value>) {
      return std::bit_cast<std::int64_t>(static_cast<double>(value));
    } else {
      return static_cast<std::int64_t>(value);
    }
  };
  const std::array own = {bits(values)..., ~bits(values)..., std::int64_t{!flag}};
  auto lowest = own;
  comm.minimum(lowest);
  return {std::equal(own.begin(), own.end() - 1, lowest.begin()), lowest.back() == 0};
}

bool same_on_all_ranks(const Communicator auto& comm, auto... values) {
  return compare_ranks(comm, false, values...).same;
}

bool on_any_rank(const Communicator auto& comm, bool condition) {
  return global_max(comm, condition ? 1 : 0) == 1;
}

/// Sends messages[r] to rank r, and returns what each rank sent here. Empty messages cost no message.
template <class T>
  requires std::is_trivially_copyable_v<T>
std::vector<std::vector<T>> all_to_all(const Communicator auto& comm, std::vector<std::vector<T>> messages) {
  const int ranks = comm.size();
  std::vector<std::int64_t> sent(ranks);
  std::vector<std::int64_t> expected(ranks);
  for (int r = 0; r < ranks; ++r) sent[r] = std::ssize(messages[r]);
  comm.all_to_all(sent, expected);
  std::vector<std::vector<T>> received(ranks);
  for (int r = 0; r < ranks; ++r) {
    if (r == comm.rank()) {
      received[r] = std::move(messages[r]);
      continue;
    }
    received[r].resize(expected[r]);
    if (expected[r] > 0) comm.receive(r, std::as_writable_bytes(std::span(received[r])));
    if (sent[r] > 0) comm.send(r, std::as_bytes(std::span(messages[r])));
  }
  comm.wait();
  return received;
}

template <class T>
std::vector<T> concatenate(std::vector<std::vector<T>> parts) {
  if (parts.empty()) return {};
  std::vector<T> whole = std::move(parts.front());
  for (const auto& part : std::span(parts).subspan(1)) whole.insert(whole.end(), part.begin(), part.end());
  return whole;
}

/// The values of all ranks, in the order of the ranks, on `root`; elsewhere nothing.
template <class T>
std::vector<T> gather(const Communicator auto& comm, std::vector<T> values, int root = 0) {
  std::vector<std::vector<T>> messages(comm.size());
  messages[root] = std::move(values);
  return concatenate(all_to_all(comm, std::move(messages)));
}

/// Entry r is the sum of `value` over the ranks below r; the last entry is the total.
std::vector<std::int64_t> rank_offsets(const Communicator auto& comm, std::int64_t value) {
  std::vector<std::int64_t> offsets(comm.size() + 1, 0);
  comm.all_to_all(std::vector<std::int64_t>(comm.size(), value), std::span(offsets).subspan(1));
  for (int r = 0; r < comm.size(); ++r) offsets[r + 1] += offsets[r];
  return offsets;
}

/// The values of all ranks, in the order of the ranks, everywhere. It takes one reduction, not a message for
/// each pair of ranks.
std::vector<std::int64_t> all_gather(const Communicator auto& comm, const std::vector<std::int64_t>& values) {
  const std::vector<std::int64_t> first = rank_offsets(comm, std::ssize(values));
  std::vector<std::int64_t> all(first.back(), std::numeric_limits<std::int64_t>::max());
  std::ranges::copy(values, all.begin() + first[comm.rank()]);
  if (!all.empty()) comm.minimum(all);
  return all;
}

/// The r with offsets[r] <= item < offsets[r + 1].
inline int range_of(std::span<const std::int64_t> offsets, std::int64_t item) {
  return static_cast<int>(std::ranges::upper_bound(offsets, item) - offsets.begin()) - 1;
}

/// This rank's part [first, last) of `total` items that are dealt out in order.
std::pair<std::int64_t, std::int64_t> rank_share(const Communicator auto& comm, std::int64_t total) {
  return {total * comm.rank() / comm.size(), total * (comm.rank() + 1) / comm.size()};
}

/// The first item of each rank in that deal, then the total.
std::vector<std::int64_t> rank_shares(const Communicator auto& comm, std::int64_t total) {
  std::vector<std::int64_t> first(comm.size() + 1);
  for (int r = 0; r <= comm.size(); ++r) first[r] = total * r / comm.size();
  return first;
}

/// Sends each item to the rank destination(item), and returns those that arrive, in the order of their
/// senders.
template <class T>
std::vector<T> route(const Communicator auto& comm, std::vector<T> items, const auto& destination) {
  std::vector<std::vector<T>> messages(comm.size());
  for (const T& item : std::exchange(items, {})) messages[destination(item)].push_back(item);
  return concatenate(all_to_all(comm, std::move(messages)));
}

/// The text of the one rank where it is not empty, on all ranks.
std::string shared_text(const Communicator auto& comm, const std::string& text) {
  const auto letters = all_gather(comm, std::vector<std::int64_t>(text.begin(), text.end()));
  std::string shared;
  for (const std::int64_t letter : letters) shared.push_back(static_cast<char>(letter));
  return shared;
}

/// An exception as text, with a first letter that stands for its type.
inline std::string encode(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const InvalidInput& error) {
    return message('I', error.what());
  } catch (const FileError& error) {
    return message('F', error.what());
  } catch (const UnsuitableMatrix& error) {
    return message('U', error.what());
  } catch (const std::bad_alloc&) {
    return "Eout of memory; use more ranks or a smaller problem";
  } catch (const std::exception& error) {
    return message('E', error.what());
  } catch (...) {
    return "Ea callback threw an exception that is not a std::exception";
  }
}

[[noreturn]] inline void throw_decoded(std::string_view text) {
  if (text.front() == 'I') fail<InvalidInput>(text.substr(1));
  if (text.front() == 'F') fail<FileError>(text.substr(1));
  if (text.front() == 'U') fail<UnsuitableMatrix>(text.substr(1));
  fail<Error>(text.substr(1));
}

/// In a handler: throws the error again, with its type, and with `prefix` before its message.
[[noreturn]] inline void rethrow_after(const std::string& prefix) {
  throw_decoded(encode(std::current_exception()).insert(1, prefix));
}

/// Throws, on all ranks, the encoded failure of the lowest rank that has one.
void share_failure(const Communicator auto& comm, std::string text) {
  const auto first = global_min(comm, text.empty() ? comm.size() : comm.rank());
  if (first == comm.size()) return;
  if (first != comm.rank()) text.clear();
  throw_decoded(shared_text(comm, text));
}

/// Runs `work`, which must not communicate. If it throws on any rank, all ranks throw the error of the
/// lowest such rank, so that none is left waiting.
[[gnu::noinline]] void collectively(const Communicator auto& comm, FunctionRef<> work) {
  if (comm.size() == 1) return work();
  std::string text;
  try {
    work();
  } catch (...) {
    text = encode(std::current_exception());
  }
  share_failure(comm, std::move(text));
}

/// Collective. The same for work that rank 0 does alone.
void on_rank_0(const Communicator auto& comm, FunctionRef<> work) {
  collectively(comm, [&] {
    if (comm.rank() == 0) work();
  });
}

}  // namespace septum::detail
