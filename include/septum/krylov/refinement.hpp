#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <utility>

#include <septum/comm/vector_space.hpp>
#include <septum/core/report.hpp>
#include <septum/decomposition/operator_base.hpp>
#include <septum/krylov/options.hpp>

namespace septum::detail {

/// y = (operator) x. Erasing the type costs nothing beside a product, and lets the iterations compile once.
template <class Scalar>
using LinearMap = std::function<void(std::span<const Scalar> x, std::span<Scalar> y)>;

/// What an iteration needs to know of a system. `kernel` may be null.
template <ScalarType Scalar, Communicator Comm>
struct LinearSystem {
  const VectorSpace<Scalar, Comm>& space;
  LinearMap<Scalar> apply;
  const NullSpace<Scalar, Comm>* kernel = nullptr;
  /// Whether the range is orthogonal to the kernel, as it is for a Hermitian matrix.
  bool hermitian = true;
  /// A cheaper product with A rounded, which CG may use; and the size of its error in each row, for an x of
  /// size one.
  LinearMap<Scalar> apply_rounded = {};
  std::span<const Scalar> rounding_errors = {};
  /// Where `apply` is rounded too: sets r to the true residual of x. It is called with the iterates in order.
  LinearMap<Scalar> true_residual = {};
  /// Where the system stands in for the user's: the norm of the user's residual, given M r. CG watches it.
  std::function<double(std::span<const Scalar>)> norm_from_preconditioned = {};
  const std::vector<FixedRow>* fixed_rows = nullptr;

  /// Takes all that is known of the matrix that `apply` multiplies by.
  void describe(const SystemMatrix<Scalar, Comm>& system) {
    kernel = &system.kernel();
    hermitian = system.matrix().is_hermitian();
    fixed_rows = system.matrix().fixed_rows();
  }

  void remove_kernel(std::span<Scalar> x) const {
    if (kernel != nullptr) kernel->project_out(x);
  }

  /// Removes what is known to lie outside the range, and returns its norm.
  double keep_in_range(std::span<Scalar> r) const {
    return kernel != nullptr && hermitian ? kernel->project_out(r) : 0;
  }
};

using Monitor = decltype(KrylovOptions::monitor);

/// Collective. If any rank has a monitor: one for every rank, which throws on all what it throws on one. It
/// refers to both arguments.
template <Communicator Comm>
Monitor shared_monitor(const Comm& comm, const Monitor& own) {
  if (!on_any_rank(comm, static_cast<bool>(own))) return {};
  return [&comm, &own](int iteration, double residual) {
    collectively(comm, [&] {
      if (own) own(iteration, residual);
    });
  };
}

/// The task of one run of an iteration, on a residual of norm one.
struct Pass {
  const KrylovOptions& options;
  /// The norm to bring the residual down to.
  double target;
  /// Turns that norm into the user's relative residual.
  double to_relative;
  /// Gains the iterations and the eigenvalue estimates.
  Report& report;
  /// The share of its start below which the residual is rounding error, if that is more than epsilon.
  double noise = 0;
};

/// The frame of every solve: checks, the kernel, and corrections x += d with A d = b - A x until the true
/// residual is small. One correction is the rule. More follow where the recurrence of the iteration has
/// drifted from the true residual.
template <ScalarType Scalar, Communicator Comm>
class Refinement {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  /// Sets d to about A^-1 r. It may overwrite r.
  using Correction = std::function<Status(View r, View d, const Pass&)>;

  explicit Refinement(int size) : r_(size), d_(size) {}

  /// Collective. `guess`, if given, replaces x once the arguments have been checked.
  Report solve(const LinearSystem<Scalar, Comm>& a, ConstView b, View x, const KrylovOptions& options,
               const Correction& correct, const LinearMap<Scalar>& guess = {});

  /// Collective. Throws on bad arguments, and returns the norms of b and x.
  static std::pair<double, double> check(const VectorSpace<Scalar, Comm>& space, ConstView b, ConstView x,
                                         const KrylovOptions& options);

  /// b - A x, after a solve that converged for a b other than zero.
  [[nodiscard]] ConstView residual() const { return const_view(r_); }

  /// The relative residual by which the last solve was judged.
  [[nodiscard]] double progress() const { return progress_; }

  /// Collective. Whether the fixed rows make up nearly all of b, so that its norm says nothing of the others.
  bool is_outweighed(const LinearSystem<Scalar, Comm>& a, ConstView b, double b_norm) {
    if (a.fixed_rows == nullptr) return false;
    a.space.copy(b, view(d_));
    for (const FixedRow& fixed : *a.fixed_rows) d_[fixed.row] = 0;
    return a.space.norm(view(d_)) < 0.01 * b_norm;
  }

 private:
  Report refine(const LinearSystem<Scalar, Comm>& a, ConstView b, double b_norm, View x, bool from_zero,
                const KrylovOptions& options, const Correction& correct);

  /// Solves for what is left once the fixed unknowns have their values, and judges by that.
  Report refine_the_rest(const LinearSystem<Scalar, Comm>& a, ConstView b, double b_norm, View x,
                         const KrylovOptions& options, const Correction& correct);

  static void check_options(const KrylovOptions& options) {
    if (!(options.rtol >= 0 && options.rtol < 1)) fail("rtol is ", options.rtol, "; it must lie in [0, 1)");
    if (options.max_iterations < 0)
      fail("max_iterations is ", options.max_iterations, "; it cannot be negative");
    if (options.restart < 1) fail("restart is ", options.restart, "; it must be at least 1");
  }

  static double finite_norm(const VectorSpace<Scalar, Comm>& space, ConstView v, std::string_view name) {
    const double norm = space.norm(v);
    if (norm <= std::numeric_limits<Real<Scalar>>::max()) return norm;
    collectively(space.comm(), [&] {
      const auto bad = std::ranges::find_if_not(v, is_finite<Scalar>);
      if (bad == v.end()) return;
      const std::string rank = space.comm().size() > 1 ? message(" on rank ", space.comm().rank()) : "";
      fail("entry ", bad - v.begin(), " of ", name, rank, " is ", *bad, "; entries must be finite");
    });
    fail("the norm of ", name, " overflows; scale the system");
  }

  /// r = b - A x, and returns its norm.
  double update_residual(const LinearSystem<Scalar, Comm>& a, ConstView b, View x) {
    a.remove_kernel(x);
    a.apply(x, view(r_));
    a.space.update([](auto r, auto rhs) { r = rhs - r; }, view(r_), b);
    return a.space.norm(view(r_));
  }

  /// Whether b has more than the tolerance, and more than rounding, outside the range of A.
  bool is_inconsistent(const LinearSystem<Scalar, Comm>& a, ConstView b, double b_norm, double rtol) {
    std::ranges::copy(b, r_.begin());
    return a.keep_in_range(view(r_)) > std::max(rtol, 100 * epsilon<Scalar>) * b_norm;
  }

  Vector<Scalar> r_;
  Vector<Scalar> d_;
  Vector<Scalar> rest_;
  double progress_ = 0;
};

template <ScalarType Scalar, Communicator Comm>
std::pair<double, double> Refinement<Scalar, Comm>::check(const VectorSpace<Scalar, Comm>& space, ConstView b,
                                                          ConstView x, const KrylovOptions& options) {
  const auto tolerance_bits = std::bit_cast<std::int64_t>(options.rtol);
  const bool agreed =
      same_on_all_ranks(space.comm(), tolerance_bits, options.max_iterations, options.norm, options.restart);
  collectively(space.comm(), [&] {
    check_options(options);
    if (!agreed) fail("the ranks gave different values of rtol, max_iterations, norm or restart");
    check_vectors<Scalar>(space.size(), "the right-hand side", b, "the solution", x);
  });
  const double b_norm = finite_norm(space, b, "the right-hand side");
  return {b_norm, finite_norm(space, x, "the initial guess")};
}

template <ScalarType Scalar, Communicator Comm>
Report Refinement<Scalar, Comm>::solve(const LinearSystem<Scalar, Comm>& a, ConstView b, View x,
                                       const KrylovOptions& options, const Correction& correct,
                                       const LinearMap<Scalar>& guess) {
  const auto [b_norm, x_norm] = check(a.space, b, x, options);
  if (b_norm == 0) {
    std::ranges::fill(x, Scalar(0));
    return {.converged = true, .status = Status::converged};
  }

  if (guess) guess(b, x);
  KrylovOptions shared = options;
  shared.monitor = shared_monitor(a.space.comm(), options.monitor);
  if (options.norm == Norm::true_residual && is_outweighed(a, b, b_norm))
    return refine_the_rest(a, b, b_norm, x, shared, correct);
  return refine(a, b, b_norm, x, x_norm == 0 && !guess, shared, correct);
}

template <ScalarType Scalar, Communicator Comm>
Report Refinement<Scalar, Comm>::refine_the_rest(const LinearSystem<Scalar, Comm>& a, ConstView b,
                                                 double b_norm, View x, const KrylovOptions& options,
                                                 const Correction& correct) {
  const auto& fixed = *a.fixed_rows;
  a.space.zero(view(d_));
  for (const auto [i, diagonal] : fixed) d_[i] = b[i] / from_real<Scalar>(diagonal);
  update_residual(a, b, view(d_));
  rest_ = r_;
  for (const auto [i, diagonal] : fixed) {
    if (std::abs(rest_[i]) <= 16 * epsilon<Scalar> * std::abs(b[i])) rest_[i] = 0;
  }
  const double rest_norm = a.space.norm(view(rest_));
  if (!(rest_norm < b_norm)) return refine(a, b, b_norm, x, false, options, correct);

  Report report{.status = Status::converged};
  if (rest_norm == 0) {
    a.space.zero(x);
  } else {
    for (const auto [i, diagonal] : fixed) x[i] = 0;
    update_residual(a, view(rest_), x);
    for (const auto [i, diagonal] : fixed) x[i] = r_[i] / from_real<Scalar>(diagonal);
    report = refine(a, view(rest_), rest_norm, x, false, options, correct);
  }
  for (const auto [i, diagonal] : fixed) x[i] += b[i] / from_real<Scalar>(diagonal);
  report.relative_residual = update_residual(a, b, x) / b_norm;
  if (report.status == Status::converged && !(report.relative_residual <= options.rtol))
    report.status = Status::stagnated;
  report.converged = report.status == Status::converged;
  return report;
}

template <ScalarType Scalar, Communicator Comm>
Report Refinement<Scalar, Comm>::refine(const LinearSystem<Scalar, Comm>& a, ConstView b, double b_norm,
                                        View x, bool from_zero, const KrylovOptions& options,
                                        const Correction& correct) {
  const auto& space = a.space;
  const View r = view(r_);
  const View d = view(d_);
  if (from_zero) space.update([](auto residual, auto rhs) { residual = rhs; }, r, b);
  double r_norm = from_zero ? b_norm : update_residual(a, b, x);
  const double allowed = options.rtol * b_norm;
  const bool by_true_residual = options.norm == Norm::true_residual;
  Report report{.status = Status::converged};
  double before = std::numeric_limits<double>::infinity();

  while (!(r_norm <= allowed) && report.status == Status::converged) {
    // No x can change the part of r that lies in the kernel.
    const double fixed = a.keep_in_range(r);
    const double movable = fixed > 0 ? space.norm(r) : r_norm;
    const double goal = fixed < allowed ? allowed * std::sqrt(1 - abs2(fixed / allowed)) : allowed;
    if (!std::isfinite(movable)) {
      report.status = Status::not_finite;
    } else if ((fixed >= allowed && movable <= goal) || !(movable <= before / 2) || movable == 0) {
      report.status = Status::stagnated;
    } else {
      const auto unit = static_cast<Real<Scalar>>(movable);
      const double target = std::min(goal / movable, std::isinf(before) ? 0.99 : 0.25);
      space.update([unit](auto residual) { residual /= unit; }, r);
      report.status = correct(r, d, {options, target, movable / b_norm, report});
      if (!(space.norm(d) * movable <= std::numeric_limits<Real<Scalar>>::max())) {
        report.status = Status::not_finite;
        break;
      }
      space.update([unit](auto solution, auto step) { solution += unit * step; }, x, d);
      r_norm = update_residual(a, b, x);
      before = movable;
      if (!by_true_residual && report.iterations > 0) break;
    }
  }

  progress_ = report.relative_residual = r_norm / b_norm;
  if (r_norm <= allowed) {
    report.status = Status::converged;
  } else if ((report.status == Status::converged || report.status == Status::stagnated) &&
             is_inconsistent(a, b, b_norm, options.rtol)) {
    report.status = Status::inconsistent_rhs;
  }
  report.converged = report.status == Status::converged;
  return report;
}

}  // namespace septum::detail
