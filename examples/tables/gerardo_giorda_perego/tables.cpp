// Gerardo-Giorda and Perego, Sec. 6. docs/optimized-schwarz.md lists the settings that were fitted.

#include "support/library.hpp"

#include <algorithm>
#include <climits>
#include <map>
#include <string>
#include <tuple>

#include "tables/gerardo_giorda_perego/beats.hpp"
#include "tables/gerardo_giorda_perego/circle.hpp"
#include "tables/gerardo_giorda_perego/plot.hpp"
#include "tables/gerardo_giorda_perego/published.hpp"
#include "tables/gerardo_giorda_perego/two_subdomains.hpp"
#include "tables/papers.hpp"

namespace tables::ggp {
namespace {

using Condition = septum::InterfaceCondition;
using septum::detail::message;

constexpr int conditions = published::names.size();
constexpr std::array fields{"u", "ue"};
constexpr double krylov_tolerance = 2;

double height(const septum::Point& p) { return p.y(); }

double sweep_tolerance(int c, int field) { return Condition(c) == Condition::o2 && field == 0 ? 4 : 1; }

bool is_favourite(int c) {
  return Condition(c) == Condition::t1 || Condition(c) == Condition::t4 || Condition(c) == Condition::t5;
}

struct Outcome {
  Convergence sweeps;
  std::optional<int> gmres_iterations;
  std::array<double, 2> gmres_change{};
};

Outcome measure(const Cut& cut, const VectorXd& start, const septum::RobinPair& alpha, int threads) {
  Touching method(cut, alpha, threads);
  const auto norms = cut.norms();
  VectorXd last = start;
  VectorXd before = start;
  const std::optional<int> iterations = method.gmres(last);
  if (iterations) method.gmres(before, *iterations - 1);
  return {count_sweeps(method, start, norms), iterations, norms(last - before)};
}

class Tables {
 public:
  Tables(const Request& request, Results& results) : request_(&request), results_(&results) {}

  void mesh_sizes() {
    for (int m = 0; m < meshes(); ++m) {
      const int cells = published::meshes[m];
      const auto add = [&](const std::string& label, const Convergence& found, const auto& row, int c) {
        for (int field = 0; field < 2; ++field) {
          results_->add({"1", message(label, " h=1/", cells), fields[field], row[2 * m + field],
                         found.iterations[field], c < 0 ? 1 : sweep_tolerance(c, field)});
        }
      };
      const septum::Mesh mesh = rectangle(cells);
      const Cut left(mesh, split_at(mesh, 1));
      const Cut right(mesh, split_at(mesh, 1 + 1.0 / cells));
      Overlapping classical(left, right, std::nullopt);
      add("CS L=h", count_sweeps(classical, right.bump(height, false), right.norms(false)),
          published::classical, -1);
      for (int c = 0; c < conditions; ++c) {
        Overlapping robin(left, right, table_alphas(Condition(c), 1.0 / cells));
        add(message(published::names[c], " L=h"), count_sweeps(robin, right.bump(height), right.norms()),
            published::overlapping[c], -1);
      }
      for (int c = 0; c < conditions; ++c)
        add(message(published::names[c], " L=0"), touching(cells, c).sweeps, published::touching[c], c);
    }
  }

  void krylov() {
    for (int m = 0; m < meshes(); ++m) {
      for (int c = 0; c < conditions; ++c) {
        results_->add({"2", message(published::names[c], " h=1/", published::meshes[m]), "krylov",
                       published::krylov[m][c], touching(published::meshes[m], c).gmres_iterations,
                       krylov_tolerance});
      }
    }
  }

  void last_changes() {
    for (int c = 0; c < conditions; ++c) {
      if (request_->quick && !is_favourite(c)) continue;
      const auto& [sweeps, iterations, change] = touching(96, c);
      const auto& row = published::last_changes[c];
      const std::string label = published::names[c];
      const int slower =
          sweeps.iterations[0].value_or(INT_MAX) > sweeps.iterations[1].value_or(INT_MAX) ? 0 : 1;
      results_->add({"3", label, "krylov", row[0], iterations, krylov_tolerance});
      results_->add({"3", label, "iterative", row[1], sweeps.iterations[slower], sweep_tolerance(c, slower)});
      for (int field = 0; field < 2; ++field) {
        results_->add(
            {"3", label, message("krylov change ", fields[field]), row[2 + 2 * field], change[field]});
        Cell cell{"3", label, message("iterative change ", fields[field]), row[3 + 2 * field],
                  sweeps.last_change[field]};
        // Where one slow mode is left at the end, the fitted start fixes the last change too.
        if (!is_favourite(c) && Condition(c) != Condition::o2) cell.tolerance = 0.02 * row[3 + 2 * field];
        results_->add(cell);
      }
    }
  }

  void positions() {
    for (std::size_t p = 0; p < published::positions.size(); ++p) {
      const double a = published::positions[p];
      for (int c = 0; c < conditions; ++c) {
        if (request_->quick && Condition(c) != Condition::t1) continue;
        const Outcome& found = touching(96, c, a);
        const std::string label = message(published::names[c], " a=", a);
        for (int field = 0; field < 2; ++field) {
          Cell cell{"4",
                    label,
                    fields[field],
                    published::moved[c][3 * p + field],
                    found.sweeps.iterations[field],
                    sweep_tolerance(c, field)};
          // Where the paper contradicts itself, Table 1 holds the same run to its tolerance.
          if (a == 1 && cell.published != published::touching[c][4 + field]) {
            cell.quantity += " (misprinted)";
            cell.tolerance.reset();
          }
          results_->add(cell);
        }
        results_->add(
            {"4", label, "krylov", published::moved[c][3 * p + 2], found.gmres_iterations, krylov_tolerance});
      }
    }
  }

  void circle() const {
    const septum::Mesh mesh = disc(circle_h);
    const Cut cut(mesh, split_disc(mesh));
    const VectorXd start = cut.bump([](const septum::Point& p) { return inner_circle.turn(p); });
    std::array<int, 3> worst_favourite{};
    std::array best_other{INT_MAX, INT_MAX, INT_MAX};
    constexpr std::array quantities{"u", "ue", "krylov"};
    for (int c = 0; c < conditions; ++c) {
      if (request_->quick && !is_favourite(c) && Condition(c) != Condition::o3) continue;
      const Outcome found = measure(cut, start, table_alphas(Condition(c), circle_h), request_->threads);
      const std::array counts{found.sweeps.iterations[0], found.sweeps.iterations[1], found.gmres_iterations};
      for (int q = 0; q < 3; ++q) {
        results_->add({"5", published::names[c], quantities[q], published::circle[q][c], counts[q]});
        if (is_favourite(c)) {
          worst_favourite[q] = std::max(worst_favourite[q], counts[q].value_or(INT_MAX));
        } else {
          best_other[q] = std::min(best_other[q], counts[q].value_or(INT_MAX));
        }
      }
    }
    for (int q = 0; q < 3; ++q)
      results_->claim("5", "T1 T4 T5", message("are the best in ", quantities[q]),
                      worst_favourite[q] < best_other[q]);
  }

  void beat_on_circle() const {
    const septum::Mesh mesh = disc(circle_h);
    compare({"6.5",
             "circle",
             mesh,
             split_disc(mesh),
             {.centre = {0.6, 0.7, 0}, .radius = 0.12, .duration = 1},
             request_->quick ? std::vector{7.0} : std::vector{7.0, 13.0, 19.0},
             {{"2 iterations", 2, 0.02}, {"4 iterations", 4}}},
            request_->threads, *results_);
  }

  void beat_on_ellipsoid() const {
    const std::vector<Variant> variants{{"2 iterations", 2},
                                        {"4 iterations", 4, 0.05},
                                        {"sweeps to 1e-5", 2, {}, converged_step},
                                        krylov_steps()};
    compare(small_ellipsoid().beat("6.6", {7, 25}, variants), request_->threads, *results_);
  }

  void whole_beat() const {
    compare(small_ellipsoid().beat("beat", times_of_beat(), {krylov_steps()}), request_->threads, *results_);
  }

  /// The cells are of 1 mm, and the subdomains four. With the paper's 0.6 mm and two, it would take most of a
  /// day.
  void whole_beat_at_full_size() const {
    const Ellipsoid full{"full size", 1, {135, 60, 11}, 4};
    compare(full.beat("full", times_of_beat(), {{"2 iterations", 2}}), request_->threads, *results_);
  }

 private:
  static constexpr double circle_h = 0.018;
  /// The paper's tolerance of 1e-3 is on the interface. The true residual falls that far in one iteration.
  static constexpr double converged_step = 1e-5;

  /// A third of the paper's size, at its resolution.
  static Ellipsoid small_ellipsoid() { return {"ellipsoid", 1.0 / 3, {80, 36, 6}, 2}; }
  static std::vector<double> times_of_beat() { return {25, 100, 300, 450}; }

  static Variant krylov_steps() {
    return {"Krylov to 1e-5", 2, {}, converged_step, septum::InterfaceIteration::gmres};
  }

  [[nodiscard]] int meshes() const { return request_->quick ? 1 : count(published::meshes); }

  /// Tables 1 to 4 share these runs.
  const Outcome& touching(int cells, int c, double a = 1) {
    const auto [entry, is_new] = outcomes_.try_emplace({cells, c, a});
    if (is_new) {
      const septum::Mesh mesh = rectangle(cells);
      const Cut cut(mesh, split_at(mesh, a));
      entry->second =
          measure(cut, cut.bump(height), table_alphas(Condition(c), 1.0 / cells), request_->threads);
    }
    return entry->second;
  }

  const Request* request_;
  Results* results_;
  std::map<std::tuple<int, int, double>, Outcome> outcomes_;
};

}  // namespace
}  // namespace tables::ggp

void tables::gerardo_giorda_perego(const Request& request, Results& results) {
  if (!request.plot.empty()) ggp::plot_reduction_factors(request.plot);
  ggp::Tables all(request, results);
  if (request.wants("1")) all.mesh_sizes();
  if (request.wants("2")) all.krylov();
  if (request.wants("3")) all.last_changes();
  if (request.wants("4")) all.positions();
  if (request.wants("5")) all.circle();
  if (request.wants("6.5")) all.beat_on_circle();
  // The ellipsoid has no quick form, and so runs with --quick only if it is named.
  if (request.quick && request.tables.empty()) return;
  if (request.wants("6.6")) all.beat_on_ellipsoid();
  if (request.wants("beat")) all.whole_beat();
  if (request.wants("full")) all.whole_beat_at_full_size();
}
