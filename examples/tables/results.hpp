#pragma once

#include <cmath>
#include <filesystem>
#include <iomanip>
#include <optional>
#include <string>
#include <vector>

#include <septum/detail/io/atomic_file.hpp>

#include "support/csv.hpp"
#include "support/driver.hpp"

namespace tables {

/// A figure of a paper beside ours.
struct Cell {
  std::string table;
  std::string label;
  std::string quantity;
  /// Nothing where the paper gives no number.
  std::optional<double> published;
  double measured = 0;
  /// How far from `published` it may lie. Nothing, for a cell that is only shown.
  std::optional<double> tolerance = {};
};

/// Prints cells as they come, counts the misses, and keeps all for the CSV file.
class Results {
 public:
  explicit Results(support::Driver& driver) : driver_(&driver) {}

  void add(const Cell& cell) {
    std::ostream& out = driver_->out();
    if (cells_.empty()) out << line("table", "case", "quantity", "published", "measured") << '\n';
    out << line(cell.table, cell.label, cell.quantity, text(cell.published), text(cell.measured));
    if (cell.published && cell.tolerance) {
      const bool met = std::abs(cell.measured - *cell.published) <= *cell.tolerance;
      if (!met) out << "  MISS: more than " << *cell.tolerance << " away";
      ++checked_;
      misses_ += met ? 0 : 1;
    }
    out << '\n' << std::flush;
    cells_.push_back(cell);
  }

  /// A statement of the paper, as a cell that is 1 where it holds.
  void claim(const std::string& table, const std::string& label, const std::string& statement, bool holds) {
    add({table, label, statement, 1, holds ? 1.0 : 0.0, 0});
  }

  void progress(const std::string& text) const { driver_->progress(text); }
  [[nodiscard]] int checked() const { return checked_; }
  [[nodiscard]] int misses() const { return misses_; }

  void write_csv(const std::filesystem::path& path) const {
    septum::detail::AtomicFile file(path);
    file.print("table,case,quantity,published,measured\n");
    for (const Cell& cell : cells_) {
      file.print(support::csv_field(cell.table), ',', support::csv_field(cell.label), ',',
                 support::csv_field(cell.quantity), ',', text(cell.published), ',', text(cell.measured),
                 '\n');
    }
    file.commit();
  }

 private:
  static std::string text(std::optional<double> value) {
    return value ? septum::detail::message(std::setprecision(5), *value) : "";
  }

  static std::string line(const std::string& table, const std::string& label, const std::string& quantity,
                          const std::string& published, const std::string& measured) {
    return septum::detail::message(std::left, std::setw(9), table, std::setw(30), label, std::setw(30),
                                   quantity, std::right, std::setw(11), published, std::setw(12), measured);
  }

  support::Driver* driver_;
  std::vector<Cell> cells_;
  int checked_ = 0;
  int misses_ = 0;
};

}  // namespace tables
