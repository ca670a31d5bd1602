#pragma once

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <iomanip>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <septum/detail/io/atomic_file.hpp>

#include "support/csv.hpp"
#include "support/driver.hpp"

namespace tables {

/// Where a figure must lie, if that is not simply near the paper's.
struct Allowed {
  double low;
  double high;
  /// Where the bounds come from.
  std::string basis;

  static Allowed around(double value, double tolerance, std::string basis) {
    return {value - tolerance, value + tolerance, std::move(basis)};
  }

  /// The steps in which CG is sure to reach `rtol` at this condition number.
  static Allowed cg_steps(double condition, double rtol) {
    const double root = std::sqrt(std::max(condition, 1.001));
    return {1, std::ceil(std::log(2 * root / rtol) / std::log((root + 1) / (root - 1))), "CG's bound"};
  }
};

/// A figure of a paper beside ours.
struct Cell {
  std::string table;
  std::string label;
  std::string quantity;
  /// The paper's own number, and no other.
  std::optional<double> published;
  /// Nothing if the run did not converge, which is a miss.
  std::optional<double> measured;
  /// How far from `published` it may lie. A cell with neither this nor `allowed` is only shown.
  std::optional<double> tolerance = {};
  std::optional<Allowed> allowed = {};
};

/// Prints cells as they come, counts the misses, and keeps all for the CSV file.
class Results {
 public:
  explicit Results(support::Driver& driver) : driver_(&driver) {}

  void add(Cell cell) {
    if (cell.published && cell.tolerance)
      cell.allowed = Allowed::around(*cell.published, *cell.tolerance, "paper");
    std::ostream& out = driver_->out();
    if (cells_.empty()) out << line("table", "case", "quantity", "published", "measured") << "  allowed\n";
    out << line(cell.table, cell.label, cell.quantity, text(cell.published), measured(cell));
    bool met = cell.measured.has_value();
    if (const auto& allowed = cell.allowed) {
      out << "  " << text(allowed->low) << (allowed->high > allowed->low ? " to " + text(allowed->high) : "")
          << " (" << allowed->basis << ')';
      met = met && *cell.measured >= allowed->low && *cell.measured <= allowed->high;
    }
    out << (met ? "\n" : "  MISS\n") << std::flush;
    checked_ += cell.allowed || !met ? 1 : 0;
    misses_ += met ? 0 : 1;
    cells_.push_back(std::move(cell));
  }

  /// A statement, as a cell that is 1 where it holds.
  void claim(const std::string& table, const std::string& label, const std::string& statement, bool holds) {
    add({table, label, statement, {}, holds ? 1.0 : 0.0, {}, Allowed{1, 1, "a statement"}});
  }

  void progress(const std::string& text) const { driver_->progress(text); }
  [[nodiscard]] int checked() const { return checked_; }
  [[nodiscard]] int misses() const { return misses_; }

  void write_csv(const std::filesystem::path& path) const {
    septum::detail::AtomicFile file(path);
    file.print("table,case,quantity,published,measured\n");
    for (const Cell& cell : cells_) {
      file.print(support::csv_field(cell.table), ',', support::csv_field(cell.label), ',',
                 support::csv_field(cell.quantity), ',', text(cell.published), ',', measured(cell), '\n');
    }
    file.commit();
  }

 private:
  static std::string text(std::optional<double> value) {
    return value ? septum::detail::message(std::setprecision(5), *value) : "";
  }

  static std::string measured(const Cell& cell) {
    return cell.measured ? text(cell.measured) : "not converged";
  }

  static std::string line(const std::string& table, const std::string& label, const std::string& quantity,
                          const std::string& published, const std::string& measured) {
    return septum::detail::message(std::left, std::setw(9), table, std::setw(30), label, std::setw(30),
                                   quantity, std::right, std::setw(11), published, std::setw(15), measured);
  }

  support::Driver* driver_;
  std::vector<Cell> cells_;
  int checked_ = 0;
  int misses_ = 0;
};

}  // namespace tables
