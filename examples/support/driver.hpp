#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <ostream>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <septum/detail/comm/collectives.hpp>
#if SEPTUM_WITH_MPI
#include <septum/comm/mpi.hpp>
#endif

#include "support/mpi_session.hpp"

namespace support {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }
  /// The seconds since the start, which then moves to now.
  double lap() {
    const auto previous = std::exchange(start_, Clock::now());
    return std::chrono::duration<double>(start_ - previous).count();
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// The largest resident size that this process has had.
std::int64_t peak_memory_bytes();

/// What all drivers share: --help, --version, --threads, --json, output from one rank, and the exit status
/// (0 solved, 1 not converged, 2 bad input).
///
///     support::Driver driver("septum-demo", "What it does");
///     driver.option("--steps", steps, "Number of steps");
///     return driver.run(argc, argv, [&](const auto& comm) {
///       driver.record("steps", steps);
///       return converged;
///     });
class Driver {
 public:
  /// Lists are written with commas. A bool is a flag without a value. Numbers must be finite.
  using Target = std::variant<bool*, int*, double*, std::string*, std::vector<int>*, std::vector<double>*,
                              std::vector<std::string>*>;
  using Value = std::variant<bool, int, std::int64_t, double, std::string, std::vector<double>,
                             std::vector<std::string>>;

  Driver(const std::string& name, const std::string& description);
  ~Driver();
  Driver(const Driver&) = delete;
  Driver& operator=(const Driver&) = delete;

  /// A name without dashes is positional. The present value is the default, shown by --help unless it is
  /// zero or empty.
  template <class T>
  void option(const std::string& name, T& value, const std::string& help) {
    add_option(name, &value, help);
  }

  /// An option that takes one of a few words.
  template <class T>
  void choice(const std::string& name, T& value, const std::vector<std::pair<std::string, T>>& choices,
              const std::string& help) {
    std::vector<std::string> words;
    std::string preset;
    for (const auto& [word, meaning] : choices) {
      words.push_back(word);
      if (preset.empty() && meaning == value) preset = word;
    }
    add_choice(
        name, words, preset, [&value, choices](std::size_t k) { value = choices[k].second; }, help);
  }

  /// An option that may be given several times. Each text is kept whole.
  void repeatable(const std::string& name, std::vector<std::string>& texts, const std::string& help);

  /// Adds --parameters FILE, whose lines `name = value` stand for the flags that the command line does not
  /// give. `positional` is the name of the one argument without dashes.
  void take_parameter_file(const std::string& positional);

  /// The numbers between the commas of a text; `name` is for the error.
  static std::vector<double> numbers(const std::string& name, const std::string& text);

  void require(const std::string& name);
  [[nodiscard]] bool given(const std::string& name) const;
  /// --threads; 0 when not given.
  [[nodiscard]] int threads() const;

  /// Refuses, before a long run, output files that cannot be written or that would replace an input or each
  /// other. The --json file counts as an output, and empty names are skipped. Only rank 0 checks.
  void check_outputs(std::vector<std::string> outputs, const std::vector<std::string>& inputs) const;

  /// Standard output on rank 0, and nowhere on the others. Clears the progress line.
  std::ostream& out();
  /// A warning on standard error, from rank 0.
  void warn(const std::string& text);
  /// Rewrites one line, at most ten times a second, when the output is a terminal.
  void progress(const std::string& text);
  /// Sets a key of the JSON report. Slashes nest: "systems/0/name". `peak_memory_bytes` is set by run.
  void record(const std::string& key, const Value& value);

  /// Parses the arguments and calls `body(comm)`, with septum::Mpi under an MPI launcher and with
  /// septum::Serial otherwise. `body` returns whether it converged. Returns the exit status.
  ///
  /// An error that all ranks throw is printed once. One that only some throw ends the whole job.
  template <class Body>
  int run(int argc, char** argv, const Body& body) {
    const MpiSession mpi;
    return guarded(argc, argv, mpi, [&] {
#if SEPTUM_WITH_MPI
      if (mpi.running()) return run_on(septum::Mpi(MPI_COMM_WORLD), body);
#endif
      return run_on(septum::Serial{}, body);
    });
  }

 private:
  struct State;

  template <septum::Communicator Comm, class Body>
  bool run_on(const Comm& comm, const Body& body) {
    septum::detail::collectively(comm, [&] { check_outputs({}, {}); });
    const bool converged = body(comm);
    record("peak_memory_bytes", septum::detail::global_max(comm, peak_memory_bytes()));
    septum::detail::collectively(comm, [&] { write_json(); });
    return converged;
  }

  void add_option(const std::string& name, Target target, const std::string& help);
  void add_choice(const std::string& name, const std::vector<std::string>& words, const std::string& preset,
                  const std::function<void(std::size_t)>& choose, const std::string& help);
  int guarded(int argc, char** argv, const MpiSession& mpi, const std::function<bool()>& work);
  void write_json();

  std::unique_ptr<State> state_;
};

}  // namespace support
