#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/detail/krylov/iterations.hpp>
#include <septum/detail/krylov/krylov_api.hpp>
#include <septum/detail/krylov/refinement.hpp>
#include <septum/detail/krylov/solution_history.hpp>

namespace septum::detail {

/// A solve that has failed, or has been interrupted.
struct Setback {
  Status status;
  /// The relative residual that it has reached.
  double residual;
  /// 0 if unknown.
  double lambda_max;

  [[nodiscard]] bool is_slow() const { return status == Status::max_iterations; }

  /// No method helps a right-hand side outside the range, or a residual at the level of rounding. An
  /// indefinite matrix goes to GMRES first.
  template <class Scalar>
  [[nodiscard]] bool calls_for_another_method() const {
    const bool is_rounding =
        status == Status::stagnated && residual < std::max(full_precision_floor, assembly_rounding<Scalar>);
    return !is_indefinite() && status != Status::inconsistent_rhs && !is_rounding;
  }

  [[nodiscard]] bool is_indefinite() const {
    return status == Status::indefinite_matrix || status == Status::indefinite_preconditioner;
  }
};

/// What stands behind a solver: a matrix, a preconditioner and a Krylov method, with their vectors. A method
/// derives from it, and says how a correction is found. All members but the accessors are collective.
template <ScalarType Scalar>
class Engine : public AbstractSolver<Scalar> {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  Report solve(ConstView b, View x, const KrylovOptions& options) final {
    SolveStart start = refinement_.check(posed_system(), b, x, options);
    if (!history_.empty() && start.b.plain > 0) {
      history_.guess(space_, b, x);
      start.from_zero = false;
    }
    const Report report = solve_from({}, start, b, x, options);
    if (report.converged) history_.add(space_, x, b, start.b.plain, refinement_.residual());
    return report;
  }

  std::vector<Report> solve_columns(const ConstDenseBlock<Scalar>& b, DenseBlock<Scalar> x,
                                    const KrylovOptions& options) final {
    check_columns(b, x);
    std::vector<Task> tasks;
    for (Eigen::Index c = 0; c < b.cols(); ++c) {
      const ConstView column = const_view(b.col(c));
      tasks.push_back(
          {column, view(x.col(c)), refinement_.check(posed_system(), column, view(x.col(c)), options)});
    }
    const bool together =
        shares_passes() && method_ == KrylovMethod::cg && options.norm == Norm::true_residual;
    for (int first = 0; together && first < count(tasks); first += max_batch_size) {
      Batch<Task*> batch;
      for (Task& task : std::span(tasks).subspan(first, std::min(max_batch_size, count(tasks) - first))) {
        if (task.start.b.plain > 0 && !task.start.fixed_rows_dominate) batch.push_back(&task);
      }
      if (batch.size() > 1) solve_together(batch, options);
    }
    std::vector<Report> reports;
    reports.reserve(tasks.size());
    for (const auto& [rhs, solution, start, report] : tasks) {
      const bool is_final = report.converged && system_.is_judged_plainly();
      reports.push_back(is_final ? report : solve_from(report, start, rhs, solution, options));
    }
    return reports;
  }

  /// `first`, if given, runs once `a` has been found fit. After an error the engine is as it was.
  void refresh(const AbstractOperator<Scalar>& a, const std::function<void()>& first, Refresh how) final {
    if (!same_on_all_ranks(space_.comm(), how)) fail("the ranks gave different policies to refresh");
    matrix().check_same_pattern(a.system().matrix());
    admit(a.system());
    ScaledSystem<Scalar> system(a.system(), units_);
    if (how == Refresh::rebuild || !lag(system, how)) {
      if (first) first();
      renew(system);
    }
    system_ = std::move(system);
    space_ = matrix().space();
    history_.clear();
    has_switched_ = false;
    choose_method();
  }

  void precondition(ConstView r, View z) const final {
    precondition_in_range<Scalar>(
        system_.given(),
        [&](ConstView v, View y) {
          system_.apply_as_given([&](ConstView u, View w) { precondition_working(u, w); }, v, y);
        },
        r, z);
  }

  /// From now on the monitor also hears of the steps that several columns share, once for each column.
  void monitor_shared_steps() final { monitors_shared_steps_ = true; }

  /// For each owned unknown, the number of a subdomain that holds it. Empty if the method has no subdomains.
  [[nodiscard]] std::vector<GlobalIndex> homes() const override { return {}; }

  [[nodiscard]] Summary summary() const final {
    Summary summary = summary_;
    summary.notes = system_.given().notes();
    if (has_switched_)
      summary.notes.emplace_back("the matrix or the preconditioner proved indefinite, so GMRES took over");
    return summary;
  }

  [[nodiscard]] KrylovMethod method() const final { return method_; }
  [[nodiscard]] Iteration<Scalar>& iteration() const { return *iteration_; }

 protected:
  /// A method that cannot deflate gives its public name.
  Engine(const SystemMatrix<Scalar>& system, KrylovMethod requested, const Reuse& reuse, Units units,
         std::string_view cannot_deflate = {});

  struct Properties {
    bool hermitian;
    /// Whether the method is for semidefinite matrices alone. One that proves indefinite is then reported,
    /// not handed to GMRES.
    bool definite;
    Summary summary;
    /// Whether it computes in single precision, and so is not quite linear. GMRES is then the flexible one.
    bool rounds = false;
  };

  /// Completes a set-up, given the preconditioner's properties.
  void prepare(Properties preconditioner) {
    check_symmetry(requested_, true, preconditioner.hermitian);
    hermitian_preconditioner_ = preconditioner.hermitian;
    preconditioner_rounds_ = preconditioner.rounds;
    may_switch_ = chooses_method() && !preconditioner.definite;
    summary_ = std::move(preconditioner.summary);
    choose_method();
  }

  [[nodiscard]] bool chooses_method() const { return requested_ == KrylovMethod::automatic; }
  [[nodiscard]] const ScaledSystem<Scalar>& system() const { return system_; }
  [[nodiscard]] const DistributedMatrix<Scalar>& matrix() const { return system_.working().matrix(); }

  /// y = A x, for the working matrix.
  virtual void multiply(const Batch<ConstView>& x, const Batch<View>& y) {
    for (int c = 0; c < x.size(); ++c) system_.working().apply(x[c], y[c]);
  }

 private:
  /// Sets d to about A^-1 r by iteration(), in the working system. It may overwrite r.
  virtual Status correct(const LinearSystem<Scalar>& a, View r, View d, const Pass& pass) = 0;

  /// z = M r in the working system, for a method that has a preconditioner on all unknowns.
  virtual void precondition_working(ConstView /*r*/, View /*z*/) const {
    fail("this method iterates on unknowns of its own, and has no preconditioner for the whole system");
  }

  /// As `correct`, by CG for several r of norm one at once, if `shares_passes`.
  virtual void correct_together(const Batch<View>& /*r*/, const Batch<View>& /*d*/,
                                const Batch<const Pass*>& /*passes*/) {}
  [[nodiscard]] virtual bool shares_passes() const { return false; }

  /// After how many iterations a solve that is far from its end is interrupted; 0 for never.
  [[nodiscard]] virtual int patience() const { return 0; }

  /// Returns whether the engine has replaced its preconditioner, and called prepare, so that it is worth
  /// going on.
  virtual bool recover(const Setback& /*setback*/) { return false; }

  /// As Report::cause.
  [[nodiscard]] virtual std::string_view cause_of_failure() const { return {}; }

  /// Replaces the preconditioner by that of `system`, and calls prepare; or throws and changes nothing.
  virtual void renew(const ScaledSystem<Scalar>& system) = 0;

  /// Returns whether the engine keeps its preconditioner for `system`, and has called prepare.
  virtual bool lag(const ScaledSystem<Scalar>& /*system*/, Refresh /*how*/) {
    fail("only a preconditioner that septum chooses can be kept; refresh yours with Refresh::rebuild");
  }

  /// One of several right-hand sides.
  struct Task {
    ConstView b;
    View x;
    SolveStart start;
    Report report = {};
  };

  [[nodiscard]] LinearSystem<Scalar> working_system() {
    LinearSystem<Scalar> a{space_, [this](ConstView x, View y) { multiply(x, y); }};
    a.describe(system_.working());
    return a;
  }

  [[nodiscard]] PosedSystem<Scalar> posed_system() {
    PosedSystem<Scalar> a{{space_, [this](ConstView x, View y) { multiply_as_posed(x, y); }}, &system_};
    a.posed.describe(system_.restored());
    return a;
  }

  void multiply_as_posed(const Batch<ConstView>& x, const Batch<View>& y) {
    if (!system_.is_transformed()) return multiply(x, y);
    for (int c = 0; c < x.size(); ++c) system_.restored().apply(x[c], y[c]);
  }

  /// Goes on from `so_far`, and changes the preconditioner or the method where that can cure a failure.
  Report solve_from(Report so_far, SolveStart start, ConstView b, View x, const KrylovOptions& options) {
    // A tolerance in another norm would start afresh with each interruption.
    bool was_spared = false;
    for (bool is_watched = options.norm == Norm::true_residual;; start.from_zero = false) {
      const int steps = is_watched ? patience() : 0;
      so_far = go_on(so_far, start, b, x, options, steps);
      const Setback setback{so_far.status, refinement_.progress(), so_far.lambda_max};
      const bool may_go_on = !setback.is_slow() || (steps > 0 && so_far.iterations < options.max_iterations);
      if (so_far.converged || !may_go_on) break;
      if (setback.is_slow()) {
        const bool is_spared = setback.residual <= nearly_solved && !std::exchange(was_spared, true);
        is_watched = is_spared || recover(setback);
      } else if (!recover(setback)) {
        if (!may_switch_ || has_switched_ || !setback.is_indefinite()) break;
        has_switched_ = true;
        choose_method();
      }
    }
    if (!so_far.converged) so_far.cause = cause_of_failure();
    return so_far;
  }

  /// For at most `steps` further iterations, unless that is 0.
  Report go_on(const Report& so_far, const SolveStart& start, ConstView b, View x,
               const KrylovOptions& options, int steps) {
    const LinearSystem<Scalar> a = working_system();
    KrylovOptions rest = options;
    rest.max_iterations -= so_far.iterations;
    if (steps > 0) rest.max_iterations = std::min(rest.max_iterations, steps);
    if (options.monitor)
      rest.monitor = [&](int step, double residual) { options.monitor(so_far.iterations + step, residual); };
    Report report =
        refinement_.solve(posed_system(), b, x, rest, start,
                          [&](View r, View d, const Pass& pass) { return correct(a, r, d, pass); });
    if (report.iterations == 0) {
      report.lambda_min = so_far.lambda_min;
      report.lambda_max = so_far.lambda_max;
    }
    report.iterations += so_far.iterations;
    return report;
  }

  /// One correction for all, after which those whose true residual is small are marked as converged.
  void solve_together(const Batch<Task*>& tasks, const KrylovOptions& options) {
    together_.resize(space_.size(), 2 * max_batch_size);
    Batch<View> r;
    for (int c = 0; c < tasks.size(); ++c) r.push_back(view(together_.col(c)));
    find_residuals(tasks, r, options.rtol);

    KrylovOptions shared = options;
    shared.monitor = monitors_shared_steps_ && tasks[0]->start.monitored
                         ? shared_monitor(space_.comm(), options.monitor)
                         : Monitor();
    if (patience() > 0) shared.max_iterations = std::min(options.max_iterations, patience());
    std::array<std::optional<Pass>, max_batch_size> passes;
    std::array<double, max_batch_size> units{};
    Batch<int> open;
    for (int c = 0; c < tasks.size(); ++c) {
      const double relative = tasks[c]->report.relative_residual;
      if (tasks[c]->report.converged || !is_finite(relative)) continue;
      system_.scale_residual(r[c]);
      units[c] = system_.is_transformed() ? space_.norm(r[c]) : relative * tasks[c]->start.b.plain;
      space_.update([unit = static_cast<Real<Scalar>>(units[c])](auto part) { part /= unit; }, r[c]);
      passes[c].emplace(Pass{shared, options.rtol / relative, relative, tasks[c]->report});
      open.push_back(c);
    }
    if (open.empty()) return;
    const auto d = [&](int c) { return view(together_.col(max_batch_size + c)); };
    correct_together(open.map([&](int c) { return r[c]; }), open.map(d),
                     open.map([&](int c) { return &*passes[c]; }));
    for (const int c : open) {
      system_.unscale_solution(d(c));
      if (is_representable<Scalar>(space_.norm(d(c)) * units[c]))
        space_.add(from_real<Scalar>(units[c]), d(c), tasks[c]->x);
      tasks[c]->start.from_zero = false;
    }
    find_residuals(tasks, r, options.rtol);
  }

  /// r = b - A x for each task, and its verdict.
  void find_residuals(const Batch<Task*>& tasks, const Batch<View>& r, double rtol) {
    const bool from_zero = std::ranges::all_of(tasks, [](const Task* task) { return task->start.from_zero; });
    for (int c = 0; !from_zero && c < tasks.size(); ++c) system_.given().remove_null_space(tasks[c]->x);
    if (!from_zero) multiply_as_posed(tasks.map([](const Task* task) { return task->x; }), r);
    for (int c = 0; c < tasks.size(); ++c) {
      if (from_zero) space_.copy(tasks[c]->b, r[c]);
      if (!from_zero)
        space_.update([](auto residual, auto b) { residual = b - residual; }, r[c], tasks[c]->b);
      Report& report = tasks[c]->report;
      report.relative_residual = from_zero ? 1 : space_.norm(r[c]) / tasks[c]->start.b.plain;
      report.equilibrated_residual = report.relative_residual;
      report.converged = is_within(report.relative_residual, rtol);
      if (!report.converged) continue;
      report.status = Status::converged;
      report.ground = Ground::tolerance;
    }
  }

  void check_columns(const ConstDenseBlock<Scalar>& b, const DenseBlock<Scalar>& x) const {
    const bool agreed = same_on_all_ranks(space_.comm(), b.cols());
    collectively(space_.comm(), [&] {
      if (x.cols() != b.cols())
        fail("there are ", b.cols(), " right-hand sides and ", x.cols(), " solutions");
      if (!agreed) fail("the ranks gave different numbers of right-hand sides");
      for (Eigen::Index c = 0; c < b.cols(); ++c) {
        for (Eigen::Index other = 0; other < b.cols(); ++other)
          check_vectors<Scalar>(space_.size(), "the right-hand side", const_view(b.col(c)), "the solution",
                                const_view(x.col(other)));
      }
    });
  }

  static Reuse checked(const Reuse& reuse, const Comm& comm, std::string_view cannot_deflate) {
    if (!same_on_all_ranks(comm, reuse.solutions, reuse.deflation))
      fail("the ranks gave different values of reuse");
    if (std::min(reuse.solutions, reuse.deflation) < 0 ||
        std::max(reuse.solutions, reuse.deflation) > max_reused_vectors) {
      fail("reuse asks for ", reuse.solutions, " solutions and ", reuse.deflation,
           " deflation vectors; give 0 to ", max_reused_vectors, " of each");
    }
    if (reuse.deflation > 0 && !cannot_deflate.empty())
      fail(cannot_deflate, " does not deflate; set reuse.deflation to 0, or use Solver");
    return reuse;
  }

  void admit(const SystemMatrix<Scalar>& system) const {
    check_symmetry(requested_, system.matrix().is_hermitian(), true);
  }

  void choose_method() {
    const bool suits_cg = matrix().is_hermitian() && hermitian_preconditioner_ &&
                          !system_.equilibration().indefinite && !has_switched_;
    use(!chooses_method() ? requested_ : suits_cg ? KrylovMethod::cg : KrylovMethod::gmres);
  }

  void use(KrylovMethod method) {
    const KrylovMethod recurrence =
        method == KrylovMethod::gmres && preconditioner_rounds_ ? KrylovMethod::fgmres : method;
    if (method == KrylovMethod::cg && reuse_.deflation > 0) {
      iteration_ = Iterations<Scalar>::make_deflated(reuse_.deflation);
    } else if (recurrence != recurrence_) {
      iteration_ = Iterations<Scalar>::make(recurrence);
    }
    method_ = method;
    recurrence_ = recurrence;
  }

  Units units_;
  ScaledSystem<Scalar> system_;
  VectorSpace<Scalar> space_;
  Refinement<Scalar> refinement_;
  Reuse reuse_;
  SolutionHistory<Scalar> history_;
  DenseMatrix<Scalar> together_;  // residuals, then corrections
  std::unique_ptr<Iteration<Scalar>> iteration_;
  KrylovMethod requested_;
  KrylovMethod method_ = KrylovMethod::automatic;
  KrylovMethod recurrence_ = KrylovMethod::automatic;
  bool hermitian_preconditioner_ = true;
  bool preconditioner_rounds_ = false;
  bool may_switch_ = false;
  bool has_switched_ = false;
  bool monitors_shared_steps_ = false;
  Summary summary_;
};

template <ScalarType Scalar>
Engine<Scalar>::Engine(const SystemMatrix<Scalar>& system, KrylovMethod requested, const Reuse& reuse,
                       Units units, std::string_view cannot_deflate)
    : units_(units),
      system_(system, units),
      space_(system.matrix().space()),
      refinement_(space_.size()),
      reuse_(checked(reuse, space_.comm(), cannot_deflate)),
      history_(space_.size(), reuse.solutions),
      requested_(requested) {
  if (!same_on_all_ranks(space_.comm(), requested)) fail("the ranks chose different Krylov methods");
  admit(system);
}

SEPTUM_COMPILED_ONCE(class Engine);

}  // namespace septum::detail
