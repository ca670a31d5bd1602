#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <string>

#include "measurement.hpp"
#include "support/plot.hpp"

namespace bench {

/// What is printed and recorded for one system.
class Table {
 public:
  Table(support::Driver& driver, const std::string& system, septum::GlobalIndex unknowns)
      : driver_(driver), key_("systems/" + system + "/") {
    driver.record(key_ + "unknowns", unknowns);
    driver.out() << '\n'
                 << system << ": " << unknowns << " unknowns\n"
                 << "  solver            iterations  set-up/s   solve/s  residual  memory/MB" << std::endl;
  }

  void row(const Measurement& m) {
    record(m.name, "iterations", m.iterations);
    record(m.name, "setup_seconds", m.setup_seconds);
    record(m.name, "solve_seconds", m.solve_seconds);
    record(m.name, "relative_residual", m.relative_residual);
    if (m.memory_bytes > 0) record(m.name, "added_memory_bytes", m.memory_bytes);
    driver_.out() << septum::detail::message(
                         "  ", std::left, std::setw(18), m.name, std::right, std::setw(10), m.iterations,
                         std::fixed, std::setprecision(3), std::setw(10), m.setup_seconds,
                         std::setprecision(4), std::setw(10), m.solve_seconds, std::scientific,
                         std::setprecision(1), std::setw(10), m.relative_residual, std::setw(11),
                         m.memory_bytes > 0 ? std::to_string(m.memory_bytes / 1'000'000) : "",
                         m.solved() ? "" : "  not converged")
                  << std::endl;
  }

  /// A figure of one solver, on a line of its own.
  void figure(const std::string& solver, const std::string& name, double value) {
    record(solver, name, value);
    driver_.out() << septum::detail::message("    ", std::left, std::setw(18), solver, std::setw(32), name,
                                             std::setprecision(value < 1000 ? 3 : 12),
                                             value < 1000 ? value : std::round(value))
                  << std::endl;
  }

  void remark(const std::string& solver, const std::string& name, const std::string& text) {
    record(solver, name, text);
    driver_.out() << septum::detail::message("    ", std::left, std::setw(18), solver, text) << std::endl;
  }

  /// The figures that set one of septum's runs beside the best peer's.
  void judge(const Measurement& own, const Measurement& best) {
    if (!own.solved()) return;
    figure(own.name, "speedup", best.solve_seconds / own.solve_seconds);
    figure(own.name, "setup_over_peer", own.setup_seconds / best.setup_seconds);
    if (const double gain = best.solve_seconds - own.solve_seconds; gain > 0)
      figure(own.name, "ahead_from_solve",
             std::max(1.0, std::ceil((own.setup_seconds - best.setup_seconds) / gain)));
  }

  void record(const std::string& key, const support::Driver::Value& value) {
    driver_.record(key_ + key, value);
  }

 private:
  void record(const std::string& solver, const std::string& name, const support::Driver::Value& value) {
    record("solvers/" + solver + "/" + name, value);
  }

  support::Driver& driver_;
  std::string key_;
};

/// The total time against the number of solves, with a panel for each system.
class TotalTimePlot {
 public:
  void add(const std::string& system, const Measurement& own, const Measurement& peer) {
    constexpr double most = 1000;
    const double low = std::pow(10, std::floor(std::log10(std::min(own.setup_seconds, peer.setup_seconds))));
    const double slowest = std::max(own.total_seconds(most), peer.total_seconds(most));
    support::Axis seconds{low, std::pow(10, std::ceil(std::log10(slowest))), {}, true};
    for (int power = 0; low * std::pow(10, power) < 2 * seconds.high; ++power)
      seconds.ticks.push_back(low * std::pow(10, power));
    support::Panel panel{
        system + ", " + peer.name, {1, most, {1, 10, 100, most}, true, "solves"}, seconds, {{0}, {1}}};
    for (int k = 0; k <= 30; ++k) {
      const double solves = std::pow(most, k / 30.0);
      panel.curves[0].points.push_back({solves, own.total_seconds(solves)});
      panel.curves[1].points.push_back({solves, peer.total_seconds(solves)});
    }
    figure_.panels.push_back(std::move(panel));
  }

  void write(const std::string& path) const { figure_.write_svg(path); }

 private:
  support::Figure figure_{"Seconds for the set-up and all solves",
                          {{"septum", "#0b62a4"}, {"the best peer", "#c8500a", true}}};
};

}  // namespace bench
