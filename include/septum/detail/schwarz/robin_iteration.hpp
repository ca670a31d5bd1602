#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/scaled_system.hpp>
#include <septum/detail/krylov/iteration.hpp>
#include <septum/detail/schwarz/colouring.hpp>
#include <septum/detail/schwarz/robin_problems.hpp>
#include <septum/detail/schwarz/schwarz_api.hpp>
#include <septum/detail/schwarz/schwarz_defaults.hpp>
#include <septum/detail/schwarz/thresholds.hpp>
#include <septum/schwarz/robin_iteration.hpp>

namespace septum::detail {

/// The three iterations on the interface variables of RobinProblems. All calls are collective. Only
/// InterfaceIteration::gmres uses the argument `gmres`.
template <ScalarType Scalar>
class RobinIteration {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// Takes the links and colours from `earlier`, if there is one.
  RobinIteration(const SystemMatrix<Scalar>& system, const OptimizedSchwarzOptions& options,
                 SchwarzParts<Scalar> parts, const RobinIteration* earlier);

  [[nodiscard]] std::unique_ptr<RobinIteration> refreshed(const SystemMatrix<Scalar>& system) const {
    return std::make_unique<RobinIteration>(system, options_, parts_, this);
  }

  [[nodiscard]] Summary summary() const;

  /// Sets d to about A^-1 r.
  Status correct(Iteration<Scalar>& gmres, ConstView r, View d, const Pass& pass);

  /// The right-hand side of `start_from` and `iterate`: assembled, or one load for each subdomain.
  void load(ConstView b);
  void load(const std::vector<ConstView>& loads);
  void start_from(ConstView x);
  Report iterate(Iteration<Scalar>& gmres, View x, int iterations);

  /// One sequential sweep, with the present loads.
  void sweep(View lambda);

  /// GMRES from the given lambda, with the present loads. `aim` is called once the first residual is known,
  /// with its norm, and gives the task.
  Status accelerate(Iteration<Scalar>& gmres, View lambda, const std::function<Pass(double)>& aim);

 private:
  static OptimizedSchwarzOptions checked(const OptimizedSchwarzOptions& options, const Comm& comm);
  static SchwarzParts<Scalar> completed(SchwarzParts<Scalar> parts, LocalSolver choice, const Comm& comm);
  [[nodiscard]] std::vector<int> find_colours() const;

  /// One sequential or parallel iteration. Returns the norm of the change.
  double step(View lambda);
  Status correct_by_steps(ConstView r, View d, const Pass& pass);
  Status correct_by_gmres(Iteration<Scalar>& gmres, ConstView r, View d, const Pass& pass);

  /// Sets x from the last local solutions, and returns |b - A x|.
  double glue(ConstView b, View x) {
    problems_.average(x);
    system_.apply(x, view(residual_));
    space_.add(-1, b, view(residual_));
    return space_.norm(view(residual_));
  }

  void check_finite(ConstView v, std::string_view name) const {
    collectively(space_.comm(), [&] {
      check_size(space_.size(), name, v.size());
      if (!all_finite(v)) fail(name, " holds NaN or infinity; entries must be finite");
    });
  }

  SystemMatrix<Scalar> system_;
  OptimizedSchwarzOptions options_;
  SchwarzParts<Scalar> parts_;
  RobinProblems<Scalar> problems_;
  VectorSpace<Scalar> space_;
  VectorSpace<Scalar> slots_;

  std::vector<int> colour_of_;
  int colours_ = 0;
  Vector<Scalar> rhs_;
  Vector<Scalar> residual_;
  Vector<Scalar> trial_;
  /// The interface variables of `iterate`, which last from call to call, and those of `correct`.
  Vector<Scalar> kept_;
  Vector<Scalar> lambda_;
  Vector<Scalar> change_;
  Vector<Scalar> update_;
};

template <ScalarType Scalar>
RobinIteration<Scalar>::RobinIteration(const SystemMatrix<Scalar>& system,
                                       const OptimizedSchwarzOptions& options, SchwarzParts<Scalar> parts,
                                       const RobinIteration* earlier)
    : system_(system),
      options_(checked(options, system.matrix().comm())),
      parts_(completed(std::move(parts), options.local_solver, system.matrix().comm())),
      problems_(system_, earlier != nullptr ? earlier->problems_.links() : RobinLinks(system.matrix()),
                parts_.transfer_or_robin(), parts_.local.factorize),
      space_(system.matrix().space()),
      slots_(space_.comm(), system.matrix().team(), problems_.links().size()),

      rhs_(space_.size()),
      residual_(space_.size()),
      trial_(space_.size()),
      kept_(Vector<Scalar>::Zero(slots_.size())),
      lambda_(kept_),
      change_(kept_),
      update_(kept_) {
  if (options.iteration != InterfaceIteration::sequential) return;
  colour_of_ = earlier != nullptr ? earlier->colour_of_ : find_colours();
  colours_ =
      static_cast<int>(global_max(space_.comm(), colour_of_.empty() ? 0 : std::ranges::max(colour_of_) + 1));
  problems_.set_colours(colour_of_);
}

template <ScalarType Scalar>
std::vector<int> RobinIteration<Scalar>::find_colours() const {
  const auto& a = system_.matrix();
  std::vector<Record> conflicts;
  for (int k = 0; k < a.subdomains(); ++k) {
    for (const auto& link : problems_.links().links(k)) {
      if (link.neighbour < a.subdomain_number(k))
        conflicts.push_back({a.subdomain_number(k), link.neighbour});
    }
  }
  return colour_subdomains(a.comm(), conflicts, rank_offsets(a.comm(), a.subdomains()));
}

template <ScalarType Scalar>
OptimizedSchwarzOptions RobinIteration<Scalar>::checked(const OptimizedSchwarzOptions& options,
                                                        const Comm& comm) {
  if (!same_on_all_ranks(comm, options.iteration, options.relaxation))
    fail("the ranks gave different values of iteration or relaxation");
  if (!(options.relaxation > 0 && options.relaxation <= 1))
    fail("relaxation is ", options.relaxation, "; it must lie in (0, 1]");
  return options;
}

template <ScalarType Scalar>
SchwarzParts<Scalar> RobinIteration<Scalar>::completed(SchwarzParts<Scalar> parts, LocalSolver choice,
                                                       const Comm& comm) {
  if (on_any_rank(comm, parts.local.factorize ? !parts.local.exact : !is_direct(choice))) {
    fail(
        "OptimizedSchwarz needs exact subdomain solves, or its fixed point is not the solution; choose a "
        "direct LocalSolver, or Schwarz with SchwarzVariant::optimized");
  }
  choose_solvers(parts, choice, comm);
  return parts;
}

template <ScalarType Scalar>
Summary RobinIteration<Scalar>::summary() const {
  constexpr std::array names{"GMRES on the interface", "sequential", "parallel"};
  Summary summary = problems_.summary();
  summary.method =
      message("optimized Schwarz without overlap, ", names.at(static_cast<int>(options_.iteration)));
  return summary;
}

template <ScalarType Scalar>
void RobinIteration<Scalar>::sweep(View lambda) {
  for (int colour = 0; colour < colours_; ++colour) {
    problems_.solve(lambda, true, colour);
    problems_.receive(lambda, colour);
  }
}

template <ScalarType Scalar>
double RobinIteration<Scalar>::step(View lambda) {
  const bool sequential = options_.iteration == InterfaceIteration::sequential;
  const View change = view(change_);
  if (sequential) {
    slots_.copy(lambda, change);
    sweep(change);
  } else {
    problems_.solve(lambda, true);
    problems_.receive(change);
  }
  slots_.add(-1, lambda, change);
  slots_.add(from_real<Scalar>(sequential ? 1 : options_.relaxation), change, lambda);
  return slots_.norm(change);
}

/// With F the parallel iteration and F_0 its linear part, solves (I - F_0) update = F(lambda) - lambda.
template <ScalarType Scalar>
Status RobinIteration<Scalar>::accelerate(Iteration<Scalar>& gmres, View lambda,
                                          const std::function<Pass(double)>& aim) {
  problems_.solve(lambda, true);
  problems_.receive(view(change_));
  slots_.add(-1, lambda, view(change_));
  const LinearMap<Scalar> apply = [&](ConstView v, View y) {
    problems_.solve(v, false);
    problems_.receive(y);
    slots_.update([](auto from, auto to) { to = from - to; }, v, y);
  };
  const Status status = gmres.run(
      {slots_, apply}, [&](ConstView v, View y) { slots_.copy(v, y); }, view(change_), view(update_),
      aim(slots_.norm(view(change_))));
  slots_.add(1, view(update_), lambda);
  problems_.solve(lambda, true);
  return status;
}

template <ScalarType Scalar>
Status RobinIteration<Scalar>::correct_by_steps(ConstView r, View d, const Pass& pass) {
  const bool by_residual = pass.options.norm == Norm::true_residual;
  std::optional<StoppingTest> test;
  space_.zero(d);
  while (pass.report.iterations < pass.options.max_iterations) {
    const double change = step(view(lambda_));
    const double residual = glue(r, d);
    if (!test) test.emplace(pass, by_residual ? std::max(1.0, residual) : change, epsilon<Scalar>);
    if (const auto status = test->after_step(by_residual ? residual : change)) return *status;
    // The change is down to rounding error. Iterative refinement corrects again, or reports stagnation.
    if (change <= rounding_level<Scalar> * slots_.norm(view(lambda_))) return Status::converged;
  }
  return Status::max_iterations;
}

/// GMRES watches the residual on the interface. The true one is taken to fall in proportion, and then
/// checked.
template <ScalarType Scalar>
Status RobinIteration<Scalar>::correct_by_gmres(Iteration<Scalar>& gmres, ConstView r, View d,
                                                const Pass& pass) {
  while (true) {
    double before = 0;
    const Status status = accelerate(gmres, view(lambda_), [&](double size) -> Pass {
      before = glue(r, d);
      const double ratio = size > 0 ? before / size : 1;
      const double reduction = std::clamp(interface_target_margin * pass.target / before,
                                          rounding_level<Scalar>, least_interface_reduction);
      return {pass.options, before <= pass.target ? size : reduction * size, ratio * pass.to_relative,
              pass.report};
    });
    const double after = glue(r, d);
    // A singular interface system ends in a breakdown once only rounding is left of its residual.
    if (status == Status::breakdown && after < before / 2) return Status::converged;
    if (status != Status::converged || pass.options.norm != Norm::true_residual) return status;
    if (after <= std::max(pass.target, std::sqrt(epsilon<Scalar>)) || !(after < before / 2)) return status;
  }
}

template <ScalarType Scalar>
Status RobinIteration<Scalar>::correct(Iteration<Scalar>& gmres, ConstView r, View d, const Pass& pass) {
  problems_.split(r);
  lambda_.setZero();
  return options_.iteration == InterfaceIteration::gmres ? correct_by_gmres(gmres, r, d, pass)
                                                         : correct_by_steps(r, d, pass);
}

template <ScalarType Scalar>
void RobinIteration<Scalar>::load(ConstView b) {
  check_finite(b, "the right-hand side");
  space_.copy(b, view(rhs_));
  problems_.split(b);
}

template <ScalarType Scalar>
void RobinIteration<Scalar>::load(const std::vector<ConstView>& loads) {
  const auto& a = system_.matrix();
  rhs_ = a.restriction().assemble_vectors(loads, a.subdomain_number(0), problems_.loads());
  check_finite(view(rhs_), "the right-hand side");
}

template <ScalarType Scalar>
void RobinIteration<Scalar>::start_from(ConstView x) {
  check_finite(x, "the initial guess");
  problems_.fit(x, view(kept_));
}

template <ScalarType Scalar>
Report RobinIteration<Scalar>::iterate(Iteration<Scalar>& gmres, View x, int iterations) {
  if (!same_on_all_ranks(space_.comm(), iterations)) fail("the ranks gave different numbers of iterations");
  if (iterations < 1) fail("iterations is ", iterations, "; it must be at least 1");
  collectively(space_.comm(), [&] { check_size(space_.size(), "the solution", x.size()); });
  slots_.copy(view(kept_), view(lambda_));
  Report report;
  if (options_.iteration == InterfaceIteration::gmres) {
    const KrylovOptions krylov{.max_iterations = iterations, .restart = iterations};
    const double noise_level = rounding_level<Scalar> * slots_.norm(view(kept_));
    accelerate(gmres, view(kept_), [&](double size) -> Pass {
      return {krylov, std::max(noise_level, rounding_level<Scalar> * size), 1, report};
    });
  } else {
    for (; report.iterations < iterations; ++report.iterations) step(view(kept_));
  }
  const double residual = glue(view(rhs_), view(trial_));
  if (!is_finite(residual)) {
    kept_.swap(lambda_);
    return {.status = Status::not_finite, .iterations = report.iterations, .relative_residual = residual};
  }
  space_.copy(view(trial_), x);
  system_.null_space().project_out(x);
  report.relative_residual = residual == 0 ? 0 : residual / space_.norm(view(rhs_));
  report.equilibrated_residual = report.relative_residual;
  if (residual > 0 && system_.equilibration().weighs) {
    const ScaledSystem<Scalar> scaled(system_, Units::as_given);
    report.equilibrated_residual =
        scaled.equilibrated_norm(view(residual_)) / scaled.equilibrated_norm(view(rhs_));
  }
  report.converged = is_within(report.relative_residual, options_.krylov.rtol) &&
                     is_within(report.equilibrated_residual, options_.krylov.rtol);
  if (!report.converged) return report;
  report.status = Status::converged;
  report.ground = Ground::tolerance;
  return report;
}

}  // namespace septum::detail
