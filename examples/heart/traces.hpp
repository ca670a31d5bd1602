#pragma once

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <optional>
#include <span>
#include <sstream>
#include <string>
#include <vector>

#include "frames.hpp"
#include "settings.hpp"
#include "support/plot.hpp"

namespace heart {

/// Writes what the probes and leads measure as CSV, and plots the potentials beside it. All calls are
/// collective.
template <septum::Communicator Comm>
class Traces {
 public:
  Traces(const Settings& settings, Comm comm)
      : comm_(std::move(comm)),
        path_(settings.traces),
        plot_(settings.traces_plot()),
        probes_(settings.probe_texts.size()),
        leads_(settings.leads),
        outside_(settings.is_monodomain() ? "pseudo_ecg" : "u_e"),
        schedule_(FrameSchedule::every(settings.trace_interval, settings.bidomain.dt)) {}

  [[nodiscard]] double next_row() const { return schedule_.next(); }

  /// Writes a row if one is due.
  void observe(const septum::TissueModel& model, bool last = false) {
    if (path_.empty() || !schedule_.takes(model.time(), last)) return;
    const std::vector<septum::ProbeReading> readings = model.read_probes();
    on_rank_0(comm_, [&] { write_row(model.time(), columns_of(readings)); });
  }

  void finish(const septum::TissueModel& model) {
    observe(model, true);
    on_rank_0(comm_, [&] {
      if (!file_) return;
      file_->commit();
      if (!plot_.empty()) draw();
    });
  }

 private:
  struct Column {
    std::string name;
    double value;
    bool is_potential;
  };

  /// A plot keeps the extremes of so many stretches of time, which is one for each pixel or two.
  static constexpr std::size_t stretches = 400;

  [[nodiscard]] std::vector<Column> columns_of(std::span<const septum::ProbeReading> readings) const {
    std::vector<Column> columns;
    for (std::size_t p = 0; p < probes_; ++p) {
      const auto& [node, v, u_e, states] = readings[p];
      const std::string number = '_' + std::to_string(p + 1);
      if (states.size() > 0) columns.push_back({"v" + number, v, true});
      columns.push_back({outside_ + number, u_e, true});
      std::istringstream names(Membrane::state_names(states.size()));
      for (const double state : states) {
        std::string name;
        names >> name;
        columns.push_back({name + number, state, false});
      }
    }
    for (const Lead& lead : leads_) columns.push_back({"lead_" + lead.name, lead.value(readings), true});
    return columns;
  }

  void write_row(double time, const std::vector<Column>& columns) {
    septum::detail::AtomicFile& file = file_ ? *file_ : start(columns);
    file.stream() << time;
    auto panel = panels_.begin();
    for (const Column& column : columns) {
      file.stream() << ',' << column.value;
      if (column.is_potential) (panel++)->curves[0].points.push_back({time, column.value});
    }
    file.print('\n');
  }

  septum::detail::AtomicFile& start(const std::vector<Column>& columns) {
    septum::detail::AtomicFile& file = file_.emplace(path_);
    file.stream().precision(10);
    file.print("time");
    for (const Column& column : columns) {
      file.print(',', column.name);
      if (column.is_potential) panels_.push_back({column.name, {}, {}, {{}}});
    }
    file.print('\n');
    return file;
  }

  static support::Axis axis(double low, double high, double ticks) {
    const double step =
        septum::detail::round_up_125(std::max({high - low, 1e-3 * std::abs(high), 1e-9}) / ticks);
    const double first = std::floor(low / step);
    support::Axis result;
    for (int k = 0; k < 2 || result.ticks.back() < high; ++k) result.ticks.push_back((first + k) * step);
    result.low = result.ticks.front();
    result.high = result.ticks.back();
    return result;
  }

  void draw() {
    for (support::Panel& panel : panels_) {
      auto& points = panel.curves[0].points;
      const auto value = [](const auto& point) { return point[1]; };
      panel.x = axis(points.front()[0], points.back()[0], 8);
      panel.x.label = "ms";
      panel.y = axis(std::ranges::min(points, {}, value)[1], std::ranges::max(points, {}, value)[1], 4);
      std::vector<std::array<double, 2>> kept;
      for (std::size_t first = 0, size = points.size() / stretches + 1; first < points.size();
           first += size) {
        const auto [low, high] = std::ranges::minmax(
            std::span(points).subspan(first, std::min(size, points.size() - first)), {}, value);
        kept.insert(kept.end(), {std::min(low, high), std::max(low, high)});
      }
      points = std::move(kept);
    }
    support::Figure{"", {{"mV", "#b2182b"}}, panels_.size() > 1 ? 2 : 1, "", panels_}.write_svg(plot_);
  }

  Comm comm_;
  std::string path_;
  std::string plot_;
  std::size_t probes_;
  std::vector<Lead> leads_;
  std::string outside_;
  FrameSchedule schedule_;
  std::optional<septum::detail::AtomicFile> file_;  // on rank 0
  std::vector<support::Panel> panels_;
};

}  // namespace heart
