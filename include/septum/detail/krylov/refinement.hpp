#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <utility>

#include <septum/detail/krylov/posed_system.hpp>

namespace septum::detail {

/// What the check of a solve's arguments has found, equal on all ranks.
struct SolveStart {
  Norms b = {};
  bool from_zero = false;
  bool monitored = false;
  /// Whether the fixed rows make up nearly all of b, so that its norm says nothing of the others.
  bool fixed_rows_dominate = false;
};

/// Iterative refinement, the outer loop of every solve: corrections x += d with A d = b - A x, until the true
/// residual is small. One correction is the rule. More follow where the recurrence of the iteration has
/// drifted from the true residual, or where a badly scaled system has met the tolerance in one norm only.
template <ScalarType Scalar>
class Refinement {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  using System = PosedSystem<Scalar>;
  /// Sets d to about A^-1 r, in the working system. It may overwrite r.
  using Correction = std::function<Status(View r, View d, const Pass&)>;

  explicit Refinement(int size) : r_(size), d_(size) {}

  /// Collective. Throws on bad arguments.
  SolveStart check(const System& a, ConstView b, ConstView x, const KrylovOptions& options);

  /// Collective. For arguments that have been checked.
  Report solve(const System& a, ConstView b, View x, const KrylovOptions& options, const SolveStart& start,
               const Correction& correct);

  /// b - A x, after a solve that converged for a b other than zero.
  [[nodiscard]] ConstView residual() const { return const_view(r_); }

  /// The relative residual by which the last solve was judged.
  [[nodiscard]] double progress() const { return progress_; }

 private:
  static constexpr double no_norm = std::numeric_limits<double>::max();

  /// One system that is being solved.
  struct Task {
    const System& a;
    ConstView b;
    Norms b_norms;
    View x;
    KrylovOptions& options;
    const Correction& correct;
    /// Whether the part of the residual outside the range is put down to rounded data, and ignored.
    bool within_range = false;
    /// Of r_, relative to those of b.
    Norms residual = {1, 1};
    Report report = {.status = Status::converged};
  };

  /// Corrects until the norm that the iteration watches meets the tolerance.
  void refine(Task& task);

  /// Solves for what is left once the fixed unknowns have their values, and judges by that.
  void refine_free_unknowns(Task& task);

  /// For a badly scaled system, corrects until the other norm meets the tolerance too, as far as rounding
  /// allows, and while a field that neither norm shows has a backward error above it. Rows that are at their
  /// rounding level are left out of each correction, so that their noise does not drown the small rows.
  void refine_all_rows(Task& task);

  /// Adds the correction for r_, which is in the working system and has this norm, and finds the new
  /// residual.
  void correct_once(Task& task, double norm, double target, int max_iterations) {
    const auto& space = task.a.posed.space;
    const auto unit = static_cast<Real<Scalar>>(norm);
    space.update([unit](auto residual) { residual /= unit; }, view(r_));
    const int limit = std::exchange(task.options.max_iterations, max_iterations);
    task.report.status = task.correct(
        view(r_), view(d_), {task.options, target, norm / task.a.watched(task.b_norms), task.report});
    task.options.max_iterations = limit;
    task.a.from_working(view(d_));
    if (!is_representable<Scalar>(space.norm(view(d_)) * norm)) {
      task.report.status = Status::not_finite;
      return;
    }
    space.update([unit](auto solution, auto step) { solution += unit * step; }, task.x, view(d_));
    update_residual(task);
  }

  /// r = b - A x
  void find_residual(const System& a, ConstView b, View x) {
    a.posed.remove_null_space(x);
    a.posed.apply(x, view(r_));
    a.posed.space.update([](auto r, auto rhs) { r = rhs - r; }, view(r_), b);
  }

  void update_residual(Task& task) {
    find_residual(task.a, task.b, task.x);
    if (task.within_range) task.a.posed.keep_in_range(view(r_));
    task.residual = task.a.norms(view(r_)).relative_to(task.b_norms);
  }

  /// Gives the final status, its ground, and the residuals.
  void conclude(Task& task);

  /// The share of b outside the range of A.
  double inconsistency(const Task& task) {
    task.a.posed.space.copy(task.b, view(d_));
    return task.a.posed.keep_in_range(view(d_)) / task.b_norms.plain;
  }

  static bool may_go_on(const Report& report) {
    return report.status == Status::converged || report.status == Status::stagnated;
  }

  bool fixed_rows_dominate(const System& a, ConstView b, const Norms& b_norms) {
    if (a.fixed_rows() == nullptr) return false;
    a.posed.space.copy(b, view(d_));
    for (const FixedRow& fixed : *a.fixed_rows()) d_[fixed.row] = 0;
    return a.watched(a.norms(view(d_))) < min_free_share * a.watched(b_norms);
  }

  static void check_options(const KrylovOptions& options) {
    if (!(options.rtol >= 0 && options.rtol < 1)) fail("rtol is ", options.rtol, "; it must lie in [0, 1)");
    if (options.max_iterations < 0)
      fail("max_iterations is ", options.max_iterations, "; it cannot be negative");
    if (options.restart < 1) fail("restart is ", options.restart, "; it must be at least 1");
  }

  static double finite_norm(const VectorSpace<Scalar>& space, ConstView v, std::string_view name) {
    const double norm = space.norm(v);
    if (is_representable<Scalar>(norm)) return norm;
    collectively(space.comm(), [&] {
      const auto bad = std::ranges::find_if_not(v, is_finite<Scalar>);
      if (bad == v.end()) return;
      const std::string rank = space.comm().size() > 1 ? message(" on rank ", space.comm().rank()) : "";
      fail("entry ", bad - v.begin(), " of ", name, rank, " is ", *bad, "; entries must be finite");
    });
    fail("the norm of ", name, " overflows; scale the system");
  }

  Vector<Scalar> r_;
  Vector<Scalar> d_;
  Vector<Scalar> rest_;
  Vector<Scalar> last_x_;
  double progress_ = 0;
};

template <ScalarType Scalar>
SolveStart Refinement<Scalar>::check(const System& a, ConstView b, ConstView x,
                                     const KrylovOptions& options) {
  const auto& space = a.posed.space;
  const Agreement ranks = compare_ranks(space.comm(), static_cast<bool>(options.monitor), options.rtol,
                                        options.max_iterations, options.norm, options.restart);
  collectively(space.comm(), [&] {
    check_options(options);
    if (!ranks.same) fail("the ranks gave different values of rtol, max_iterations, norm or restart");
    check_vectors<Scalar>(space.size(), "the right-hand side", b, "the solution", x);
  });
  const double plain = finite_norm(space, b, "the right-hand side");
  const Norms norms{plain, a.weighs() ? a.matrix->equilibrated_norm(b) : plain};
  if (!is_representable<Scalar>(norms.equilibrated) || (plain > 0 && norms.equilibrated == 0))
    fail("the right-hand side leaves the range of the numbers when its rows are equilibrated; scale it");
  return {norms, finite_norm(space, x, "the initial guess") == 0, ranks.flagged,
          options.norm == Norm::true_residual && fixed_rows_dominate(a, b, norms)};
}

template <ScalarType Scalar>
Report Refinement<Scalar>::solve(const System& a, ConstView b, View x, const KrylovOptions& options,
                                 const SolveStart& start, const Correction& correct) {
  if (start.b.plain == 0) {
    std::ranges::fill(x, Scalar(0));
    return {.converged = true, .status = Status::converged};
  }
  KrylovOptions shared = options;
  if (start.monitored) shared.monitor = shared_monitor(a.posed.space.comm(), options.monitor);
  Task task{a, b, start.b, x, shared, correct};
  task.within_range = a.has_inexact_null_space() &&
                      inconsistency(task) <= std::max(options.rtol, a.matrix->given().matrix().lost_digits());
  if (start.fixed_rows_dominate) {
    refine_free_unknowns(task);
  } else {
    start.from_zero ? a.posed.space.copy(b, view(r_)) : update_residual(task);
    refine(task);
    conclude(task);
  }
  return task.report;
}

template <ScalarType Scalar>
void Refinement<Scalar>::refine(Task& task) {
  const System& a = task.a;
  const double b_norm = a.watched(task.b_norms);
  const double allowed = task.options.rtol * b_norm;
  double before = no_norm;

  while (!is_within(a.watched(task.residual), task.options.rtol) && task.report.status == Status::converged) {
    // No x can change the part of r that lies in the null space.
    const double outside = a.to_working(view(r_));
    const double movable = outside > 0 ? a.posed.space.norm(view(r_)) : a.watched(task.residual) * b_norm;
    const double fixed = task.within_range ? 0 : outside;
    const double goal = fixed < allowed ? allowed * std::sqrt(1 - abs2(fixed / allowed)) : allowed;
    if (!is_finite(movable)) {
      task.report.status = Status::not_finite;
    } else if ((fixed >= allowed && movable <= goal) ||
               (before != no_norm && movable > min_refinement_gain * before) || movable == 0) {
      task.report.status = Status::stagnated;
    } else {
      correct_once(
          task, movable,
          std::min(goal / movable, before == no_norm ? first_correction_target : later_correction_target),
          task.options.max_iterations);
      before = movable;
      if (task.options.norm != Norm::true_residual && task.report.iterations > 0) return;
    }
  }
}

template <ScalarType Scalar>
void Refinement<Scalar>::refine_free_unknowns(Task& task) {
  const System& a = task.a;
  const auto& [b, x] = std::pair(task.b, task.x);
  const auto& fixed = *a.fixed_rows();
  a.posed.space.zero(view(d_));
  for (const auto [i, diagonal] : fixed) d_[i] = b[i] / from_real<Scalar>(diagonal);
  find_residual(a, b, view(d_));
  rest_ = r_;
  for (const auto [i, diagonal] : fixed) {
    if (std::abs(rest_[i]) <= fixed_row_rounding * epsilon<Scalar> * std::abs(b[i])) rest_[i] = 0;
  }
  Task free{a, view(rest_), a.norms(view(rest_)), x, task.options, task.correct, task.within_range};
  if (!(a.watched(free.b_norms) < a.watched(task.b_norms))) {
    update_residual(task);
    refine(task);
    return conclude(task);
  }

  if (free.b_norms.plain == 0) {
    a.posed.space.zero(x);
  } else {
    for (const auto [i, diagonal] : fixed) x[i] = 0;
    find_residual(a, view(rest_), x);
    for (const auto [i, diagonal] : fixed) x[i] = r_[i] / from_real<Scalar>(diagonal);
    update_residual(free);
    refine(free);
    conclude(free);
  }
  for (const auto [i, diagonal] : fixed) x[i] += b[i] / from_real<Scalar>(diagonal);
  update_residual(task);
  task.report = free.report;
  if (free.report.status == Status::converged) return conclude(task);
  task.report.relative_residual = task.residual.plain;
  task.report.equilibrated_residual = task.residual.equilibrated;
}

template <ScalarType Scalar>
void Refinement<Scalar>::refine_all_rows(Task& task) {
  const System& a = task.a;
  const double rtol = task.options.rtol;
  const bool by_rows = a.matrix->equilibration().may_hide_fields;
  const auto block_lag = [&] {
    const double lag =
        a.block_backward_error(view(r_), task.x, task.b) / std::max(rtol, rounding_level<Scalar>);
    return lag > 1 ? lag : 0;
  };
  if (std::exchange(task.report.status, Status::converged) == Status::stagnated) update_residual(task);
  if (!by_rows && task.residual.are_within(rtol) && block_lag() == 0) return;
  // A residual with rows left out may lie outside the range of a singular matrix, where an iteration never
  // ends.
  const int patience = std::max(min_correction_iterations, task.report.iterations);
  int polishes = max_polishing_corrections;
  double before = no_norm;
  double target = 0;
  double lowest_target = std::sqrt(epsilon<Scalar>);
  bool keeps_rows = false;

  for (int round = 0;; ++round) {
    const RowErrors rows = a.drop_rounded_rows(view(r_), task.x, task.b, rtol, view(d_));
    const double lag = by_rows ? rows.lag : block_lag();
    const Norms left = a.norms(view(r_)).relative_to(task.b_norms);
    const bool met = is_within(task.residual.equilibrated, rtol) && is_within(left.plain, rtol);
    const bool done = met && (lag == 0 || polishes-- <= 0);
    a.to_working(view(r_));
    const double norm = a.posed.space.norm(view(r_));
    // A correction that gained nothing may have aimed below the part of r outside the range. One that did
    // harm is taken back, and the next ones keep all rows, which together lie in the range.
    const bool did_harm = !done && before < no_norm && !is_within(norm, before);
    if (!is_within(norm, min_refinement_gain * before) && (keeps_rows || !did_harm))
      lowest_target = std::sqrt(target);
    if (did_harm) {
      keeps_rows = true;
      a.posed.space.copy(view(last_x_), task.x);
      update_residual(task);
      before = no_norm;
      continue;
    }
    if (done || !may_go_on(task.report) || norm == 0 || !is_finite(norm) ||
        lowest_target > later_correction_target || round >= max_balancing_corrections) {
      if (done || may_go_on(task.report)) task.report.status = met ? Status::converged : Status::stagnated;
      return update_residual(task);
    }
    const double excess =
        met ? lag : std::max(left.plain, left.equilibrated) / std::max(rtol, epsilon<Scalar>);
    target = std::clamp(std::max(later_correction_target / excess, rows.noise / norm), lowest_target,
                        later_correction_target);
    const int limit =
        task.report.iterations + std::min(patience, task.options.max_iterations - task.report.iterations);
    last_x_ = as_eigen(task.x);
    if (keeps_rows) {
      update_residual(task);
      a.to_working(view(r_));
    }
    correct_once(task, keeps_rows ? a.posed.space.norm(view(r_)) : norm, target, limit);
    if (task.report.status == Status::not_finite) return;
    if (task.report.status == Status::max_iterations && limit < task.options.max_iterations)
      task.report.status = Status::converged;
    before = norm;
  }
}

template <ScalarType Scalar>
void Refinement<Scalar>::conclude(Task& task) {
  const System& a = task.a;
  const double rtol = task.options.rtol;
  Report& report = task.report;
  const bool by_true_residual = task.options.norm == Norm::true_residual;
  if (task.residual.are_within(rtol)) {
    report.status = Status::converged;
    if (by_true_residual && (a.weighs() || a.has_weak_blocks())) refine_all_rows(task);
  } else if (may_go_on(report)) {
    if (!task.within_range && inconsistency(task) > std::max(rtol, rounding_level<Scalar>)) {
      report.status = Status::inconsistent_rhs;
    } else if (by_true_residual && a.weighs()) {
      refine_all_rows(task);
    } else if (by_true_residual) {
      report.status = Status::stagnated;
    }
  }
  const bool met = task.residual.are_within(rtol);
  progress_ = task.residual.equilibrated;
  report.converged = report.status == Status::converged;
  report.relative_residual = task.residual.plain;
  report.equilibrated_residual = task.residual.equilibrated;
  report.ground = !report.converged          ? Ground::none
                  : met || !by_true_residual ? Ground::tolerance
                                             : Ground::backward_error;
  if (!a.has_inexact_null_space()) return;

  a.matrix->given().apply(task.x, view(d_));
  a.posed.space.add(-1, task.b, view(d_));
  report.relative_residual = a.posed.space.norm(view(d_)) / task.b_norms.plain;
  if (report.converged && by_true_residual && !is_within(report.relative_residual, rtol))
    report.ground = Ground::data_accuracy;
}

SEPTUM_COMPILED_ONCE(class Refinement);

}  // namespace septum::detail
