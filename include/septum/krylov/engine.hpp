#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/few.hpp>
#include <septum/core/summary.hpp>
#include <septum/decomposition/operator_base.hpp>
#include <septum/krylov/iterations.hpp>
#include <septum/krylov/operands.hpp>
#include <septum/krylov/solution_history.hpp>

namespace septum::detail {

/// What stands behind a solver: a matrix, a preconditioner and a Krylov method, with their vectors. All
/// members but the accessors are collective.
template <ScalarType Scalar, Communicator Comm>
class Engine {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  virtual ~Engine() = default;

  Report solve(ConstView b, View x, const KrylovOptions& options);

  std::vector<Report> solve_columns(const ConstDenseBlock<Scalar>& b, DenseBlock<Scalar> x,
                                    const KrylovOptions& options);

  /// After an error it is as it was.
  void refresh(const OperatorBase<Scalar, Comm>& a);

  [[nodiscard]] const Summary& summary() const { return summary_; }
  [[nodiscard]] KrylovMethod method() const { return method_; }

 protected:
  Engine(const SystemMatrix<Scalar, Comm>& system, KrylovMethod wish, const Reuse& reuse = {})
      : system_(system),
        space_(system.matrix().space()),
        refinement_(space_.size()),
        reuse_(checked(reuse, space_.comm())),
        history_(space_.size(), reuse.solutions),
        wish_(wish) {
    if (!same_on_all_ranks(space_.comm(), wish)) fail("the ranks chose different Krylov methods");
    admit(system);
  }

  struct Properties {
    bool hermitian;
    /// Whether the method is for semidefinite matrices alone. One that proves indefinite is then reported,
    /// not handed to GMRES.
    bool definite;
    Summary summary;
  };

  /// Completes a set-up, given the preconditioner's properties.
  void prepare(Properties preconditioner) {
    if (wish_ == KrylovMethod::cg) check_fit_for_cg(true, preconditioner.hermitian);
    hermitian_preconditioner_ = preconditioner.hermitian;
    may_switch_ = wish_ == KrylovMethod::automatic && !preconditioner.definite;
    summary_ = std::move(preconditioner.summary);
    choose_method();
  }

  [[nodiscard]] const DistributedMatrix<Scalar, Comm>& matrix() const { return system_.matrix(); }

  /// y = A x
  virtual void multiply(const Few<ConstView>& x, const Few<View>& y) {
    for (int c = 0; c < x.size(); ++c) system_.apply(x[c], y[c]);
  }

 private:
  /// Sets d to about A^-1 r by `iteration`. It may overwrite r.
  virtual Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& a, View r,
                         View d, const Pass& pass) = 0;

  /// The same by CG for several r of norm one at once, if `shares_passes`.
  virtual void correct_together(const Few<View>& /*r*/, const Few<View>& /*d*/,
                                const Few<Pass*>& /*passes*/) {}
  [[nodiscard]] virtual bool shares_passes() const { return false; }

  /// Gives up a low precision for good, and calls prepare; or returns false, if there is none.
  virtual bool retreat() { return false; }

  /// Replaces the preconditioner by that of `a`, and calls prepare; or throws and changes nothing.
  virtual void renew(const OperatorBase<Scalar, Comm>& a) = 0;

  static Reuse checked(const Reuse& reuse, const Comm& comm) {
    constexpr int most = 1000;
    if (!same_on_all_ranks(comm, reuse.solutions, reuse.deflation))
      fail("the ranks gave different values of reuse");
    if (std::min(reuse.solutions, reuse.deflation) < 0 || std::max(reuse.solutions, reuse.deflation) > most) {
      fail("reuse asks for ", reuse.solutions, " solutions and ", reuse.deflation,
           " deflation vectors; give 0 to ", most, " of each");
    }
    return reuse;
  }

  [[nodiscard]] LinearSystem<Scalar, Comm> linear_system() {
    LinearSystem<Scalar, Comm> a{space_, [this](ConstView x, View y) { multiply(x, y); }};
    a.describe(system_);
    return a;
  }

  /// Goes on from `so_far`, and changes the precision or the method where that can cure a failure.
  Report solve_from(Report so_far, ConstView b, View x, const KrylovOptions& options,
                    const LinearMap<Scalar>& guess);

  /// One of several right-hand sides.
  struct Task {
    ConstView b;
    View x;
    double b_norm = 0;
    bool from_zero = false;
    Report* report = nullptr;
  };

  /// One correction for all, after which those whose true residual is small are marked as converged.
  void solve_together(const Few<Task>& tasks, const KrylovOptions& options);

  void admit(const SystemMatrix<Scalar, Comm>& system) const {
    if (wish_ == KrylovMethod::cg) check_fit_for_cg(system.matrix().is_hermitian(), true);
  }

  void choose_method() {
    const bool hermitian = matrix().is_hermitian() && hermitian_preconditioner_;
    use(wish_ != KrylovMethod::automatic ? wish_ : hermitian ? KrylovMethod::cg : KrylovMethod::gmres);
  }

  void use(KrylovMethod method) {
    if (method == KrylovMethod::cg && reuse_.deflation > 0) {
      iteration_ = Iterations<Scalar, Comm>::make_deflated(reuse_.deflation);
    } else if (method != method_) {
      iteration_ = Iterations<Scalar, Comm>::make(method);
    }
    method_ = method;
  }

  SystemMatrix<Scalar, Comm> system_;
  VectorSpace<Scalar, Comm> space_;
  Refinement<Scalar, Comm> refinement_;
  Reuse reuse_;
  SolutionHistory<Scalar, Comm> history_;
  DenseMatrix<Scalar> together_;  // residuals, then corrections
  std::unique_ptr<Iteration<Scalar, Comm>> iteration_;
  KrylovMethod wish_;
  KrylovMethod method_ = KrylovMethod::automatic;
  bool hermitian_preconditioner_ = true;
  bool may_switch_ = false;
  Summary summary_;
};

template <ScalarType Scalar, Communicator Comm>
Report Engine<Scalar, Comm>::solve(ConstView b, View x, const KrylovOptions& options) {
  LinearMap<Scalar> guess;
  if (!history_.empty()) guess = [this](ConstView rhs, View start) { history_.guess(space_, rhs, start); };
  const Report report = solve_from({}, b, x, options, guess);
  if (report.converged) history_.add(space_, x, b, refinement_.residual());
  return report;
}

template <ScalarType Scalar, Communicator Comm>
Report Engine<Scalar, Comm>::solve_from(Report so_far, ConstView b, View x, const KrylovOptions& options,
                                        const LinearMap<Scalar>& guess) {
  const LinearSystem<Scalar, Comm> a = linear_system();
  const auto correction = [&](View r, View d, const Pass& pass) {
    return correct(*iteration_, a, r, d, pass);
  };
  const auto go_on = [&](const LinearMap<Scalar>& start) {
    if (so_far.iterations == 0) return refinement_.solve(a, b, x, options, correction, start);
    KrylovOptions rest = options;
    rest.max_iterations -= so_far.iterations;
    if (options.monitor)
      rest.monitor = [&](int iteration, double residual) {
        options.monitor(so_far.iterations + iteration, residual);
      };
    Report report = refinement_.solve(a, b, x, rest, correction);
    report.iterations += so_far.iterations;
    return report;
  };
  so_far = go_on(guess);
  // Below this residual it is the full precision that ends the progress.
  const bool is_curable = !so_far.converged && so_far.status != Status::max_iterations &&
                          so_far.status != Status::inconsistent_rhs && !(refinement_.progress() < 1e-10);
  if (is_curable && retreat()) so_far = go_on({});
  const Status status = so_far.status;
  if (may_switch_ && (status == Status::indefinite_matrix || status == Status::indefinite_preconditioner)) {
    use(KrylovMethod::gmres);
    so_far = go_on({});
  }
  return so_far;
}

template <ScalarType Scalar, Communicator Comm>
std::vector<Report> Engine<Scalar, Comm>::solve_columns(const ConstDenseBlock<Scalar>& b,
                                                        DenseBlock<Scalar> x, const KrylovOptions& options) {
  const auto columns = static_cast<int>(b.cols());
  const bool agreed = same_on_all_ranks(space_.comm(), columns);
  collectively(space_.comm(), [&] {
    if (x.cols() != columns) fail("there are ", columns, " right-hand sides and ", x.cols(), " solutions");
    if (!agreed) fail("the ranks gave different numbers of right-hand sides");
    for (int c = 0; c < columns; ++c) {
      for (int other = 0; other < columns; ++other) {
        check_vectors<Scalar>(space_.size(), "the right-hand side", const_view(b.col(c)), "the solution",
                              const_view(x.col(other)));
      }
    }
  });
  std::vector<Report> reports(columns);
  std::vector<std::pair<double, double>> norms(columns);
  for (int c = 0; c < columns; ++c)
    norms[c] = Refinement<Scalar, Comm>::check(space_, const_view(b.col(c)), const_view(x.col(c)), options);
  const bool together = shares_passes() && method_ == KrylovMethod::cg && options.norm == Norm::true_residual;
  for (int first = 0; together && first < columns; first += most_columns) {
    Few<Task> tasks;
    for (int c = first; c < std::min(first + most_columns, columns); ++c) {
      if (norms[c].first > 0 &&
          !refinement_.is_outweighed(linear_system(), const_view(b.col(c)), norms[c].first))
        tasks.push_back(
            {const_view(b.col(c)), view(x.col(c)), norms[c].first, norms[c].second == 0, &reports[c]});
    }
    if (tasks.size() > 1) solve_together(tasks, options);
  }
  for (int c = 0; c < columns; ++c) {
    if (!reports[c].converged)
      reports[c] = solve_from(reports[c], const_view(b.col(c)), view(x.col(c)), options, {});
  }
  return reports;
}

template <ScalarType Scalar, Communicator Comm>
void Engine<Scalar, Comm>::solve_together(const Few<Task>& tasks, const KrylovOptions& options) {
  const LinearSystem<Scalar, Comm> a = linear_system();
  together_.resize(space_.size(), 2 * most_columns);
  Few<View> all_r;
  for (int c = 0; c < tasks.size(); ++c) all_r.push_back(view(together_.col(c)));
  const auto find_residuals = [&](bool from_zero) {
    for (int c = 0; !from_zero && c < tasks.size(); ++c) a.remove_kernel(tasks[c].x);
    if (!from_zero) multiply(tasks.map([](const Task& task) { return task.x; }), all_r);
    for (int c = 0; c < tasks.size(); ++c) {
      if (from_zero) space_.copy(tasks[c].b, all_r[c]);
      if (!from_zero) space_.update([](auto r, auto b) { r = b - r; }, all_r[c], tasks[c].b);
      Report& report = *tasks[c].report;
      report.relative_residual = from_zero ? 1 : space_.norm(all_r[c]) / tasks[c].b_norm;
      report.converged = report.relative_residual <= options.rtol;
      if (report.converged) report.status = Status::converged;
    }
  };
  find_residuals(std::ranges::all_of(tasks, &Task::from_zero));

  std::array<std::optional<Pass>, most_columns> passes;
  Few<int> open;
  for (int c = 0; c < tasks.size(); ++c) {
    const double relative = tasks[c].report->relative_residual;
    if (tasks[c].report->converged || !std::isfinite(relative)) continue;
    space_.update([unit = static_cast<Real<Scalar>>(relative * tasks[c].b_norm)](auto r) { r /= unit; },
                  all_r[c]);
    passes[c].emplace(Pass{options, options.rtol / relative, relative, *tasks[c].report});
    open.push_back(c);
  }
  const Few<View> d = open.map([&](int c) { return view(together_.col(most_columns + c)); });
  if (open.empty()) return;
  correct_together(open.map([&](int c) { return all_r[c]; }), d,
                   open.map([&](int c) { return &*passes[c]; }));
  for (int n = 0; n < open.size(); ++n) {
    const Task& task = tasks[open[n]];
    const double unit = passes[open[n]]->to_relative * task.b_norm;
    if (space_.norm(d[n]) * unit <= std::numeric_limits<Real<Scalar>>::max())
      space_.add(from_real<Scalar>(unit), d[n], task.x);
  }
  find_residuals(false);
}

template <ScalarType Scalar, Communicator Comm>
void Engine<Scalar, Comm>::refresh(const OperatorBase<Scalar, Comm>& a) {
  SystemMatrix<Scalar, Comm> system = Access::internals(a);
  matrix().check_same_pattern(system.matrix());
  admit(system);
  renew(a);
  system_ = std::move(system);
  space_ = matrix().space();
  history_.clear();
  choose_method();
}

}  // namespace septum::detail
