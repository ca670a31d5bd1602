#pragma once

#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <septum/comm/communicator.hpp>
#include <thread>
#include <vector>

/// A Communicator policy whose ranks are the threads of one process, and whose messages go through queues.
class ThreadRanks {
 public:
  /// Calls work(comm) on `size` threads, each with its own rank.
  static void run(int size, const auto& work) {
    Queues queues;
    std::vector<std::thread> threads;
    threads.reserve(size);
    for (int rank = 0; rank < size; ++rank) threads.emplace_back(work, ThreadRanks(queues, rank, size));
    for (std::thread& thread : threads) thread.join();
  }

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int ranks_on_machine() const { return size_; }

  void sum(std::span<double> values) const { reduce(values, std::plus<>()); }
  void minimum(std::span<std::int64_t> values) const { reduce(values, std::ranges::min); }

  void all_to_all(std::span<const std::int64_t> sent, std::span<std::int64_t> received) const {
    for (int r = 0; r < size_; ++r) push(Channel::collective, r, std::as_bytes(sent.subspan(r, 1)));
    for (int r = 0; r < size_; ++r)
      pop(Channel::collective, r, std::as_writable_bytes(received.subspan(r, 1)));
  }

  void send(int rank, std::span<const std::byte> data) const { push(Channel::transfer, rank, data); }
  void receive(int rank, std::span<std::byte> data) const { expected_.emplace_back(rank, data); }

  void wait() const {
    for (const auto& [rank, data] : expected_) pop(Channel::transfer, rank, data);
    expected_.clear();
  }

 private:
  /// A collective call may come between a `receive` and its `wait`, so the two have separate queues.
  enum class Channel { transfer, collective };

  struct Queues {
    std::mutex mutex;
    std::condition_variable changed;
    /// By channel, sender and receiver.
    std::map<std::tuple<Channel, int, int>, std::deque<std::vector<std::byte>>> messages;
  };

  ThreadRanks(Queues& queues, int rank, int size) : queues_(&queues), rank_(rank), size_(size) {}

  void push(Channel channel, int to, std::span<const std::byte> data) const {
    const std::scoped_lock lock(queues_->mutex);
    queues_->messages[{channel, rank_, to}].emplace_back(data.begin(), data.end());
    queues_->changed.notify_all();
  }

  void pop(Channel channel, int from, std::span<std::byte> data) const {
    std::unique_lock lock(queues_->mutex);
    auto& queue = queues_->messages[{channel, from, rank_}];
    queues_->changed.wait(lock, [&] { return !queue.empty(); });
    std::ranges::copy(queue.front(), data.begin());
    queue.pop_front();
  }

  /// All ranks combine the terms in the same order, and so get the same bits.
  template <class T>
  void reduce(std::span<T> values, const auto& combine) const {
    for (int r = 0; r < size_; ++r) push(Channel::collective, r, std::as_bytes(values));
    pop(Channel::collective, 0, std::as_writable_bytes(values));
    std::vector<T> term(values.size());
    for (int r = 1; r < size_; ++r) {
      pop(Channel::collective, r, std::as_writable_bytes(std::span(term)));
      std::ranges::transform(values, term, values.begin(), combine);
    }
  }

  Queues* queues_;
  int rank_;
  int size_;
  mutable std::vector<std::pair<int, std::span<std::byte>>> expected_;
};

static_assert(septum::Communicator<ThreadRanks>);
