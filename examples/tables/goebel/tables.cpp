// The studies of Goebel et al. See docs/emi.md.

#include "tables/goebel/experiment.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <septum/detail/fem/canvas.hpp>
#include <septum/fem/picture.hpp>

#include "support/plot.hpp"
#include "tables/goebel/references.hpp"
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
    if (outcome.iterations) iterations[space].points.push_back({x, *outcome.iterations});
    if (outcome.condition) condition[space].points.push_back({x, *outcome.condition});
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
      const std::string name = name_of(row);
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
        const Allowed allowed = reference::lattice_condition(row, space);
        results_->add({"2",
                       label,
                       "iterations",
                       row.iterations[space],
                       outcome.iterations,
                       {},
                       Allowed::cg_steps(allowed.high, 1e-8)});
        results_->add({"2", label, "condition", row.condition[space], outcome.condition, {}, allowed});
        series.add(space, x * y * z, outcome);
      }
    }
    const support::Axis cells{8, 400, {9, 27, 64, 125, 343}, true, "cells"};
    draw("Iterations", cells, {series.iterations.begin(), series.iterations.end()});
    draw("Condition number", cells, {series.condition.begin(), series.condition.end()});
  }

  /// The paper's scaling as printed. The other studies weigh by the diagonals.
  void rho_scaling() {
    for (const published::Row& row : std::span(published::table_2).subspan(2, request_->quick ? 0 : 2)) {
      const Operator A = matrix_with_rho(septum::cell_lattice({.cells = row.cells}), request_->threads);
      for (const int space : {0, 1}) {
        septum::BddcOptions options = method(space);
        options.scaling = septum::Scaling::coefficient;
        const Outcome outcome = solve(A, septum::Bddc(A, options), 1e-8);
        const std::string label = message(name_of(row), ' ', spaces[space]);
        results_->add({"rho",
                       label,
                       "iterations",
                       row.iterations[space],
                       outcome.iterations,
                       {},
                       Allowed::cg_steps(reference::rho_condition.high, 1e-8)});
        results_->add({"rho",
                       label,
                       "condition",
                       row.condition[space],
                       outcome.condition,
                       {},
                       reference::rho_condition});
      }
    }
  }

  /// With random conductivities, the bath has one and each cell its own, between 1 and 20 mS/cm.
  void random_samples(bool of_conductivities) {
    Series means;
    for (const published::Row& row : std::span(published::table_2).first(request_->quick ? 1 : 5)) {
      const septum::EmiMesh mesh = septum::cell_lattice({.cells = row.cells});
      const int samples = request_->quick ? 10 : mesh.cell_count() <= 27 ? 100 : 10;
      Operator A = matrix_of(mesh, request_->threads);
      std::array preconditioners{septum::Bddc(A, method(0)), septum::Bddc(A, method(1))};
      std::array<std::vector<Outcome>, 2> outcomes;
      for (int sample = 1; sample <= samples; ++sample) {
        results_->progress(message(name_of(row), " sample ", sample));
        if (of_conductivities)
          A.refresh(septum::emi_subdomains(mesh, drawn_tissue(mesh, sample), dt, request_->threads));
        for (const int space : {0, 1}) {
          if (of_conductivities) preconditioners[space].refresh(A);
          outcomes[space].push_back(solve(A, preconditioners[space], 1e-6, of_conductivities ? 0 : sample));
        }
      }
      for (const int space : {0, 1})
        means.add(space, static_cast<double>(mesh.cell_count()),
                  report_spread(of_conductivities, row, space, outcomes[space]));
    }
    draw(of_conductivities ? "Mean iterations, random conductivities"
                           : "Mean iterations, random right-hand sides",
         {8, 140, {9, 27, 64, 125}, true, "cells"}, {means.iterations.begin(), means.iterations.end()});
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
        std::optional<Allowed> condition;
        if (const auto& before = series.condition[space].points; table == "refine") {
          condition = reference::refined_condition(space, n);
        } else if (!before.empty()) {
          condition = {1, 1.05 * before[0][1] * reference::growth(space, before[0][0], n),
                       "the first size and theory"};
        }
        const Allowed steps =
            table == "refine" && n <= 8
                ? Allowed::around(reference::iterations[n / 8][space], 1, "dense code")
                : Allowed::cg_steps(condition ? condition->high : outcome.condition.value_or(1), 1e-6);
        results_->add({table, label, "iterations", {}, outcome.iterations, {}, steps});
        results_->add({table, label, "condition", {}, outcome.condition, {}, condition});
        series.add(space, n, outcome);
      }
    }
    std::vector<support::Curve> curves(series.condition.begin(), series.condition.end());
    for (const int space : {0, 1}) {
      if (series.condition[space].points.empty()) continue;
      support::Curve bound{2};
      double excess = 0;
      const auto [first_n, first] = series.condition[space].points.front();
      for (const auto& [n, condition] : series.condition[space].points) {
        bound.points.push_back({n, first * reference::growth(0, first_n, n)});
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
  static std::string name_of(const published::Row& row) {
    return message(row.cells[0], 'x', row.cells[1], 'x', row.cells[2]);
  }

  static septum::EmiTissue drawn_tissue(const septum::EmiMesh& mesh, int sample) {
    septum::EmiTissue drawn = tissue();
    for (int tag = 0; tag <= mesh.cell_count(); ++tag)
      drawn.conductivities[tag] = 10.5 + 9.5 * random_number(100 + sample, tag);
    return drawn;
  }

  /// Returns the mean of the iterations. The theory's bound does not depend on the conductivities, but the
  /// condition number may: it gets half as much again as with the usual ones.
  Outcome report_spread(bool of_conductivities, const published::Row& row, int space,
                        const std::vector<Outcome>& outcomes) {
    const std::string table = of_conductivities ? "sigma" : "rhs";
    const std::string label = message(name_of(row), ' ', spaces[space], ", ", outcomes.size(), " samples");
    Allowed condition = reference::lattice_condition(row, space);
    if (of_conductivities) condition = {1, 1.5 * condition.high, "1.5 times Table 2's"};
    const Allowed steps = Allowed::cg_steps(condition.high, 1e-6);
    // A sample that did not converge has no figures, and so is the least.
    const auto [fewest, most] = std::ranges::minmax(outcomes, {}, &Outcome::iterations);
    const auto [lowest, highest] = std::ranges::minmax(outcomes, {}, &Outcome::condition);
    results_->add({table, label, "fewest iterations", {}, fewest.iterations, {}, steps});
    results_->add({table, label, "most iterations", {}, most.iterations, {}, steps});
    results_->add({table, label, "lowest condition", {}, lowest.condition, {}, condition});
    results_->add({table, label, "highest condition", {}, highest.condition, {}, condition});
    double sum = 0;
    for (const Outcome& outcome : outcomes) sum += outcome.iterations.value_or(0);
    if (space == 0)
      results_->claim(table, label, "iterations vary by at most 4",
                      most.iterations <= fewest.iterations.value_or(0) + 4);
    return {sum / static_cast<double>(outcomes.size()), {}};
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
  if (request.wants("rho")) studies.rho_scaling();
  if (request.wants("rhs")) studies.random_samples(false);
  if (request.wants("sigma")) studies.random_samples(true);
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
