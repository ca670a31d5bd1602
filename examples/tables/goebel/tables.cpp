// The studies of Goebel et al. See docs/emi.md.

#include "tables/goebel/experiment.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <septum/detail/fem/canvas.hpp>
#include <septum/fem/picture.hpp>

#include "support/plot.hpp"
#include "tables/goebel/published.hpp"
#include "tables/papers.hpp"

namespace tables {
namespace goebel_paper {
namespace {

using septum::detail::message;

/// One quantity for both primal spaces.
struct Series {
  std::array<support::Curve, 2> iterations{support::Curve{0}, support::Curve{1}};
  std::array<support::Curve, 2> condition{support::Curve{0}, support::Curve{1}};

  void add(int space, double x, const Outcome& outcome) {
    iterations[space].points.push_back({x, outcome.iterations});
    condition[space].points.push_back({x, outcome.condition});
  }
};

class Studies {
 public:
  Studies(const Request& request, Results& results) : request_(&request), results_(&results) {}

  [[nodiscard]] const support::Figure& figure() const { return figure_; }

  void weak_scaling() {
    Series series;
    for (const published::Row& row : std::span(published::table_2).first(request_->quick ? 3 : 7)) {
      const auto [x, y, z] = row.cells;
      const std::string name = message(x, 'x', y, 'x', z);
      results_->progress(name);
      const Operator A = matrix_of(septum::cell_lattice({.cells = row.cells}), request_->threads);
      results_->add({"2", name, "subdomains", row.subdomains, static_cast<double>(A.subdomain_count()), 0});
      results_->add({"2", name, "unknowns", row.unknowns, static_cast<double>(A.global_size())});
      for (const int space : {0, 1}) {
        const septum::Bddc M(A, method(space));
        const Outcome outcome = solve(A, M, 1e-8);
        const std::string label = message(name, ' ', spaces[space]);
        const auto coarse_size = static_cast<double>(M.summary().coarse_size);
        results_->add({"2", label, "coarse size", row.coarse_size[space], coarse_size, 0});
        results_->add({"2", label, "iterations", row.iterations[space], outcome.iterations});
        results_->add({"2", label, "condition", row.condition[space], outcome.condition});
        series.add(space, x * y * z, outcome);
        if (z < 3) continue;
        const double dense = published::dense_condition[std::min(z - 3, 1)][space];
        results_->add({"2", label, z <= 4 ? "condition (dense reference)" : "condition (as at 4x4x4)", dense,
                       outcome.condition, 0.05 * dense});
      }
    }
    const support::Axis cells{8, 400, {9, 27, 64, 125, 343}, true, "cells"};
    draw("Iterations", cells, {series.iterations.begin(), series.iterations.end()});
    draw("Condition number", cells, {series.condition.begin(), series.condition.end()});
  }

  void random_right_hand_sides() {
    const Operator A = matrix_of(smallest(), request_->threads);
    Series series;
    for (const int space : {0, 1}) {
      const septum::Bddc M(A, method(space));
      for (int sample = 1; sample <= samples(); ++sample)
        series.add(space, sample, solve(A, M, 1e-6, sample));
    }
    report_spread("rhs", series);
    draw("Iterations, random right-hand sides", sample_axis(),
         {series.iterations.begin(), series.iterations.end()});
  }

  /// The bath has one conductivity and each cell its own, between 1 and 20 mS/cm.
  void random_conductivities() {
    const septum::EmiMesh mesh = smallest();
    Operator A = matrix_of(mesh, request_->threads);
    std::array preconditioners{septum::Bddc(A, method(0)), septum::Bddc(A, method(1))};
    Series series;
    for (int sample = 1; sample <= samples(); ++sample) {
      results_->progress(message("conductivities ", sample));
      septum::EmiTissue drawn = tissue();
      for (int tag = 0; tag <= mesh.cell_count(); ++tag)
        drawn.conductivities[tag] = 10.5 + 9.5 * random_number(samples() + sample, tag);
      A.refresh(septum::emi_subdomains(mesh, drawn, dt, request_->threads));
      for (const int space : {0, 1}) {
        preconditioners[space].refresh(A);
        series.add(space, sample, solve(A, preconditioners[space], 1e-6));
      }
    }
    report_spread("sigma", series);
    draw("Iterations, random conductivities", sample_axis(),
         {series.iterations.begin(), series.iterations.end()});
  }

  /// The bound is scaled to pass through the first point, as in the paper.
  void refinement(const std::string& table, const std::string& name, septum::CellLatticeOptions lattice,
                  std::vector<int> voxels) {
    if (request_->quick) voxels.resize(2);
    Series series;
    for (const int n : voxels) {
      results_->progress(message(name, " H/h=", n));
      lattice.voxels = n;
      const Operator A = matrix_of(septum::cell_lattice(lattice), request_->threads);
      for (const int space : {0, 1}) {
        const Outcome outcome = solve(A, septum::Bddc(A, method(space)), 1e-6);
        const std::string label = message(name, ' ', spaces[space], " H/h=", n);
        results_->add({table, label, "iterations", {}, outcome.iterations});
        results_->add({table, label, "condition", {}, outcome.condition});
        series.add(space, n, outcome);
      }
    }
    std::vector<support::Curve> curves(series.condition.begin(), series.condition.end());
    for (const int space : {0, 1}) {
      support::Curve bound{2};
      double excess = 0;
      const auto [first_n, first] = series.condition[space].points.front();
      for (const auto& [n, condition] : series.condition[space].points) {
        bound.points.push_back({n, first * std::pow((1 + std::log(n)) / (1 + std::log(first_n)), 2)});
        excess = condition / bound.points.back()[1];
      }
      curves.push_back(bound);
      results_->add({table, message(name, ' ', spaces[space]), "last condition / bound", {}, excess});
      if (space == 0) results_->claim(table, message(name, " VEF"), "below (1 + log H/h)^2", excess <= 1);
    }
    const support::Axis ratios{3.7, 1.08 * voxels.back(), {voxels.begin(), voxels.end()}, true, "H/h"};
    if (table == "refine")
      draw("Iterations, " + name, ratios, {series.iterations.begin(), series.iterations.end()});
    draw("Condition number, " + name, ratios, curves);
  }

 private:
  [[nodiscard]] int samples() const { return request_->quick ? 10 : 100; }
  [[nodiscard]] support::Axis sample_axis() const {
    return {0, 1.0 * samples(), {0, samples() / 2.0, 1.0 * samples()}, false, "sample"};
  }

  static septum::EmiMesh smallest() { return septum::cell_lattice({.cells = published::table_2[0].cells}); }

  void report_spread(const std::string& table, const Series& series) {
    const auto range_of = [](const support::Curve& curve) {
      const auto [least, most] =
          std::ranges::minmax(curve.points, {}, [](const auto& point) { return point[1]; });
      return std::pair(least[1], most[1]);
    };
    for (const int space : {0, 1}) {
      const std::string label = message(samples(), " samples ", spaces[space]);
      const auto [fewest, most] = range_of(series.iterations[space]);
      const auto [lowest, highest] = range_of(series.condition[space]);
      results_->add({table, label, "fewest iterations", {}, fewest});
      results_->add({table, label, "most iterations", {}, most});
      results_->add({table, label, "lowest condition", {}, lowest});
      results_->add({table, label, "highest condition", {}, highest});
      if (space == 0) results_->claim(table, label, "iterations vary by at most 4", most - fewest <= 4);
    }
  }

  void draw(const std::string& title, const support::Axis& x, const std::vector<support::Curve>& curves) {
    double highest = 1;
    for (const support::Curve& curve : curves) {
      for (const auto& point : curve.points) highest = std::max(highest, point[1]);
    }
    const double step = septum::detail::round_up_125(highest / 4);
    support::Axis y{0, step * std::ceil(highest / step)};
    for (int k = 0; k * step <= 1.001 * y.high; ++k) y.ticks.push_back(k * step);
    figure_.panels.push_back({title, x, y, curves});
  }

  const Request* request_;
  Results* results_;
  support::Figure figure_{"BDDC for the EMI model",
                          {{"vertices, edges, faces", "#0b62a4", false, true},
                           {"vertices, edges", "#c8500a", false, true},
                           {"C (1 + log H/h)&#178;", "#777", true}}};
};

}  // namespace
}  // namespace goebel_paper

void goebel(const Request& request, Results& results) {
  using enum septum::CellShape;
  goebel_paper::Studies studies(request, results);
  if (request.wants("2")) studies.weak_scaling();
  if (request.wants("rhs")) studies.random_right_hand_sides();
  if (request.wants("sigma")) studies.random_conductivities();
  if (request.wants("refine")) studies.refinement("refine", "3x3x3", {}, {4, 8, 12, 16, 24});
  if (request.wants("convex")) {
    // With the bath in one piece, floating cells have no vertices, and nor have two that touch.
    studies.refinement("convex", "2 floating", {.shape = convex, .cells = {2, 1, 1}, .bath_subdomains = 1},
                       {4, 8, 16, 32});
    studies.refinement("convex", "8 floating", {.shape = convex, .cells = {2, 2, 2}, .bath_subdomains = 1},
                       {4, 8, 16, 24});
    studies.refinement("convex", "2 touching", {.shape = block, .cells = {2, 1, 1}, .bath_subdomains = 1},
                       {4, 8, 16, 24});
    studies.refinement("convex", "8 touching", {.shape = block, .cells = {2, 2, 2}, .bath_subdomains = 1},
                       {4, 8, 12, 16});
  }
  if (!request.plot.empty()) studies.figure().write_svg(request.plot);
}

}  // namespace tables
