#pragma once

#include <atomic>
#include <csignal>
#include <cstdint>
#include <ctime>
#include <iostream>

#include <septum/detail/comm/collectives.hpp>

#include "support/mpi_session.hpp"

namespace support {

/// Turns SIGINT, SIGTERM and SIGUSR1 into a request to stop, so that a run can write what it has. SIGUSR1 is
/// among them because mpirun passes it on without killing the ranks afterwards.
///
///     support::Interrupt::listen();
///     while (!support::Interrupt::is_requested(comm)) step();
///     ...
///     return support::Interrupt::exit_status(status);
class Interrupt {
 public:
  /// A signal that the caller of the program has chosen to ignore stays ignored.
  static void listen() {
    for (const int signal : {SIGINT, SIGTERM, SIGUSR1}) {
      struct sigaction action {};
      sigaction(signal, nullptr, &action);
      if (action.sa_handler == SIG_IGN) continue;
      action = {};
      action.sa_handler = receive;
      action.sa_flags = SA_RESTART;
      sigfillset(&action.sa_mask);
      sigaction(signal, &action, nullptr);
    }
  }

  /// Collective. Whether any rank has had a signal. If so, the run must stop.
  template <septum::Communicator Comm>
  static bool is_requested(const Comm& comm) {
    obeyed = static_cast<int>(septum::detail::global_max(comm, received.load()));
    return has_stopped_run();
  }

  static bool has_stopped_run() { return obeyed != 0; }

  /// The last call of main. A run that was stopped, and has no failure to report, ends as its signal would
  /// have ended it, so that a script around it stops too.
  static int exit_status(int status) {
    if (status != 0 || !has_stopped_run()) return status;
    std::cout.flush();
    if (!started_by_launcher()) die_of(obeyed);
    return status_of_signals + obeyed;
  }

 private:
  /// A shell reports death by signal n as this plus n.
  static constexpr int status_of_signals = 128;
  /// A SIGINT this many ms after the first signal is an impatient user's, and ends the program at once. An
  /// earlier one is a copy: `timeout`, for one, signals both the process and its group.
  static constexpr std::int64_t repeat_after_ms = 1000;

  static void receive(int signal) {
    timespec clock{};
    clock_gettime(CLOCK_MONOTONIC, &clock);
    const std::int64_t now = std::int64_t{clock.tv_sec} * 1000 + clock.tv_nsec / 1'000'000;
    if (std::int64_t first = 0; first_ms.compare_exchange_strong(first, now)) {
      received = signal;
    } else if (signal == SIGINT && now - first > repeat_after_ms) {
      die_of(signal);
    }
  }

  static void die_of(int signal) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }

  static_assert(std::atomic<std::int64_t>::is_always_lock_free, "a signal handler may take no lock");
  static inline std::atomic<std::int64_t> first_ms = 0;
  static inline std::atomic<int> received = 0;
  static inline int obeyed = 0;
};

}  // namespace support
