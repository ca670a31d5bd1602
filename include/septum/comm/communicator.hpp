#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>

#include <septum/detail/core/fail.hpp>

namespace septum {

/// What septum needs of a group of processes. Serial and Mpi are two such policies, and docs/tutorial.md
/// shows how to write another. septum copies the policy, and all copies must refer to the same group.
///
/// - `rank`, `size`: this process's number from 0, and how many there are. Neither changes.
/// - `ranks_on_machine`: how many processes run on this machine. By default they divide this process's cores
///   among them. An optional `ranks_on_cores` counts only those that are not bound to other cores.
/// - `sum`, `minimum`: collective; entry by entry over all ranks, in place. All ranks get the same bits.
/// - `all_to_all`: collective; entry r of `sent` goes to rank r, and entry r of `received` comes from rank r.
/// - `send`, `receive`: start a transfer with another rank, and do not wait for it. Transfers between two
///   ranks match in order, and have the same length on both sides.
/// - `wait`: completes the transfers that were started through this copy.
template <class C>
concept Communicator =
    std::copy_constructible<C> &&
    requires(const C comm, int rank, std::span<double> reals, std::span<std::int64_t> received,
             std::span<const std::int64_t> sent, std::span<const std::byte> out, std::span<std::byte> in) {
      { comm.rank() } -> std::convertible_to<int>;
      { comm.size() } -> std::convertible_to<int>;
      { comm.ranks_on_machine() } -> std::convertible_to<int>;
      comm.sum(reals);
      comm.minimum(received);
      comm.all_to_all(sent, received);
      comm.send(rank, out);
      comm.receive(rank, in);
      comm.wait();
    };

/// One process.
struct Serial {
  static int rank() { return 0; }
  static int size() { return 1; }
  static int ranks_on_machine() { return 1; }
  static void sum(std::span<double> /*values*/) {}
  static void minimum(std::span<std::int64_t> /*values*/) {}
  static void all_to_all(std::span<const std::int64_t> sent, std::span<std::int64_t> received) {
    std::ranges::copy(sent, received.begin());
  }
  static void send(int rank, std::span<const std::byte> /*data*/) { no_such(rank); }
  static void receive(int rank, std::span<std::byte> /*data*/) { no_such(rank); }
  static void wait() {}

 private:
  static void no_such(int rank) { detail::fail("a Serial communicator has no other rank, such as ", rank); }
};

}  // namespace septum
