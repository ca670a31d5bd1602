// The tables of Zampini, Inexact BDDC methods for the cardiac Bidomain model. See docs/inexact-bddc.md.

#include <cmath>
#include <numbers>
#include <span>
#include <string>

#include "tables/papers.hpp"
#include "tables/zampini/experiment.hpp"
#include "tables/zampini/published.hpp"
#include "tables/zampini/references.hpp"

namespace tables::zampini_paper {
namespace {

using septum::LocalSolver;
using septum::detail::message;

/// One case of one table.
struct Case {
  Results& results;
  std::string table;
  std::string label;

  [[nodiscard]] auto assemble(const Slab& slab, const Request& request) const {
    results.progress("Table " + table + ", " + label);
    return slab.assemble(request.threads);
  }

  void show(const std::string& quantity, Figure published, Figure measured, Figure tolerance = {}) const {
    results.add({table, label, quantity, published, measured, tolerance});
  }

  void hold(const std::string& quantity, Figure published, Figure measured, const Allowed& allowed) const {
    results.add({table, label, quantity, published, measured, {}, allowed});
  }

  void show(const std::string& kind, const Figures& published, const Experiment& run,
            const Bounds& bounds) const {
    show(kind + " lambda_min", published.lambda_min, run.valid(run.report.lambda_min),
         kind == "exact" ? 0.01 : 0.1);
    show(kind + " lambda_max", published.lambda_max, run.valid(run.report.lambda_max));
    hold(kind + " condition", published.condition, run.valid(run.condition()), bounds.condition);
    hold(kind + " iterations", published.iterations, run.valid(run.report.iterations), bounds.iterations);
  }

  void show_memory(const std::string& kind, const Experiment& run) const {
    if (run.bytes_per_unknown > 0) show(kind + " bytes/unknown", {}, run.bytes_per_unknown);
  }

  void claim(const std::string& statement, bool holds) const {
    results.claim(table, label, statement, holds);
  }
};

/// The exact condition number grows with H/h. Where it is out of reach, the last one is a stricter yardstick.
void subdomain_size(const Request& request, Results& results) {
  double exact_condition = 0;
  double bytes_at_10 = 0;
  for (const SizeRow& row : table_1) {
    if (request.quick && row.ratio > 10) break;
    const Case here{results, "1", message("H/h=", row.ratio)};
    const auto A = here.assemble({.ratio = row.ratio}, request);
    if (row.exact.condition) {
      const Experiment exact(A, method());
      here.show("exact", row.exact, exact, Bounds::exact(row.ratio));
      // A Lanczos estimate grows with the steps, and after the 15 of a solve still depends on the right-hand
      // side.
      if (row.ratio == 20) {
        const Experiment settled(A, method(), 1e-13);
        here.show("lambda_max at 1e-13", {}, settled.valid(settled.report.lambda_max));
      }
      here.show_memory("exact", exact);
      exact_condition = exact.condition();
    }
    const Experiment inexact(A, method(LocalSolver::amg));
    here.show("inexact", row.inexact, inexact, Bounds::inexact(row.ratio));
    here.show_memory("inexact", inexact);
    here.claim("within twice the exact", inexact.condition() <= 2 * exact_condition);
    if (row.ratio == 10) bytes_at_10 = inexact.bytes_per_unknown;
    if (row.ratio <= 10 || bytes_at_10 == 0) continue;
    // From H/h = 10 on, the bytes grow as this power of the unknowns.
    const double growth = std::pow((3.0 * row.ratio + 1) / 31, 3);
    const double power = 1 + std::log(inexact.bytes_per_unknown / bytes_at_10) / std::log(growth);
    here.hold("inexact memory exponent", {}, power, Allowed::around(1, 0.1, "linear"));
  }
}

void weak_scaling(const Request& request, Results& results) {
  septum::BddcOptions options = method(LocalSolver::amg);
  options.coarse_solver = LocalSolver::amg;
  for (const ScalingRow& row : table_2) {
    if (request.quick && (row.ratio > 5 || row.boxes > 4)) continue;
    const Case here{results, "2", message("N=", row.boxes * row.boxes * row.boxes, " H/h=", row.ratio)};
    const Experiment run(here.assemble({.boxes = row.boxes, .ratio = row.ratio}, request), options);
    here.show("unknowns", row.unknowns, static_cast<double>(run.summary.unknowns), 0);
    here.show("coarse size", {}, static_cast<double>(run.summary.coarse_size));
    here.show("inexact", row.inexact, run, Bounds::inexact(row.ratio));
    here.show("seconds/iteration", row.seconds_per_iteration, run.seconds_per_iteration);
  }
}

void jumps(const Request& request, Results& results) {
  for (const JumpRow& row : table_3) {
    for (const int pattern : {0, 1}) {
      // Without a jump the two patterns are one.
      if (request.quick ? row.factor < 1e3 || pattern == 0 : row.factor == 1 && pattern == 1) continue;
      const Case here{results, "3", message(pattern == 0 ? "A" : "B", " p=", row.factor)};
      const auto A = here.assemble(
          {.ratio = 15, .jump = pattern == 0 ? Jump::a : Jump::b, .factor = row.factor}, request);
      const Experiment exact(A, method());
      const Experiment inexact(A, method(LocalSolver::amg));
      const Figures& theirs = row.inexact[pattern];
      const Bounds twice{{1, 2 * theirs.condition.value_or(0), "twice the paper's"},
                         {1, std::floor(std::numbers::sqrt2 * theirs.iterations.value_or(0)),
                          "twice the paper's condition"}};
      here.hold("exact condition", {}, exact.valid(exact.condition()), twice.condition);
      here.show("inexact", theirs, inexact, twice);
      here.hold("ratio", row.ratio[pattern], inexact.valid(inexact.condition() / exact.condition()),
                {0.9, row.ratio[pattern], "at most the paper's"});
    }
  }
  for (const PetscRow& row : std::span(petsc_jumps).last(request.quick ? 1 : petsc_jumps.size())) {
    const Case here{results, "3",
                    message(row.slab.jump == Jump::a ? "A" : "B", " p=", row.slab.factor, " H/h=10")};
    septum::BddcOptions deluxe = method();
    deluxe.scaling = septum::Scaling::deluxe;
    // With jumps the count depends much on the right-hand side. tests/drivers/reference.sh has PETSc's own.
    Bounds bounds = Bounds::around(row);
    bounds.iterations = {1, bounds.iterations.high, "at most PETSc's"};
    here.show("deluxe", {}, Experiment(here.assemble(row.slab, request), deluxe), bounds);
  }
}

/// The paper's exact condition numbers are the targets. A threshold is no strict bound, so it lies a little
/// below.
void adaptive(const Request& request, Results& results) {
  for (const SizeRow& row : table_1) {
    if (row.ratio > (request.quick ? 5 : 15)) break;
    const double target = row.exact.condition.value_or(0);
    const Case here{results, "adapt", message("H/h=", row.ratio)};
    const Experiment run(here.assemble({.ratio = row.ratio}, request),
                         {.primal = {.faces = false, .adaptive_threshold = 0.85 * target}, .levels = 2});
    here.show("coarse size", {}, static_cast<double>(run.summary.coarse_size));
    here.show("adaptive", {}, run,
              {{1, target, "the paper's exact BDDC"},
               {1, row.exact.iterations.value_or(0), "the paper's exact BDDC"}});
  }
}

}  // namespace
}  // namespace tables::zampini_paper

void tables::zampini(const Request& request, Results& results) {
  if (!request.plot.empty()) septum::detail::fail("zampini has no figure; leave out --plot");
  if (request.wants("1")) zampini_paper::subdomain_size(request, results);
  if (request.wants("2")) zampini_paper::weak_scaling(request, results);
  if (request.wants("3")) zampini_paper::jumps(request, results);
  if (request.wants("adapt")) zampini_paper::adaptive(request, results);
}
