#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <tuple>
#include <utility>

#include <septum/detail/krylov/iteration.hpp>
#include <septum/detail/krylov/lanczos.hpp>
#include <septum/detail/krylov/residual_replacement.hpp>

namespace septum::detail {

/// Preconditioned conjugate gradients, for one right-hand side or a batch that shares each pass over the
/// operators. From x = 0 and p = 0, each column repeats
///
///     z = M r,    rho = r^H z,    p = z + (rho / rho_before) p,
///     alpha = rho / p^H A p,    x += alpha p,    r -= alpha A p,
///
/// with two reductions a step. The coefficients also give Lanczos estimates of the spectrum.
template <ScalarType Scalar>
class ConjugateGradient final : public Iteration<Scalar> {
 public:
  using System = LinearSystem<Scalar>;
  using View = std::span<Scalar>;

  Status run(const System& a, const LinearMap<Scalar>& precondition, View r, View x,
             const Pass& pass) override {
    return run_together(
        a, [&](const auto& in, const auto& out) { precondition(in[0], out[0]); }, r, x, &pass)[0];
  }

  /// The passes have the same options. A column that ends, for whatever reason, leaves the others to go on.
  Batch<Status> run_together(const System& a, const BatchMap<Scalar>& precondition, const Batch<View>& r,
                             const Batch<View>& x, const Batch<const Pass*>& passes);

 private:
  /// The state of one right-hand side.
  struct Column {
    const Pass* pass = nullptr;
    View r;
    View x;
    Vector<Scalar> z;  // holds A p once p is updated
    Vector<Scalar> p;
    double rho = 0;
    double beta = 0;
    double r_norm = 0;
    double measured_norm = 0;
    int unmeasured_steps = 0;
    bool rounded = false;
    bool restarted = false;
    std::optional<StoppingTest> test;
    std::optional<Status> status;
    ResidualReplacement<Scalar> replacement;
    Lanczos lanczos;
  };
  using Columns = Batch<Column*>;

  static Columns unfinished(const Columns& columns) {
    return columns.filter([](const Column* c) { return !c->status; });
  }

  static Real<Scalar> real(double value) { return static_cast<Real<Scalar>>(value); }

  static void start(const System& a, Column& c) {
    c.z.resize(a.space.size());
    c.p.resize(a.space.size());
    a.space.zero(c.x);
    a.space.zero(view(c.p));
    c.lanczos.clear();
    c.test.reset();
    c.status.reset();
    c.rho = 0;
    c.restarted = false;
    c.rounded = static_cast<bool>(a.apply_rounded);
    measure(a, c);
    c.replacement.start(a, c.r, c.r_norm);
  }

  /// Rounding lets the residual of a singular system leave the range, where CG would diverge on it.
  static void measure(const System& a, Column& c) {
    a.keep_in_range(c.r);
    c.measured_norm = c.r_norm = a.space.norm(c.r);
    c.unmeasured_steps = 0;
  }

  /// The norm that the tolerance applies to. That of r allows for its drift.
  static double watched_norm(const System& a, Column& c, bool from_z) {
    if (!from_z) return std::hypot(c.r_norm, drift_safety_factor * c.replacement.drift());
    a.remove_null_space(view(c.z));
    return c.pass->options.norm == Norm::true_residual ? a.norm_from_preconditioned(view(c.z))
                                                       : a.space.norm(view(c.z));
  }

  static Columns test_convergence(const System& a, const Columns& columns, bool from_z) {
    for (Column* c : columns) {
      const double norm = watched_norm(a, *c, from_z);
      if (c->test) {
        c->status = c->test->after_step(norm);
      } else {
        c->status = norm == 0 && c->r_norm > 0
                        ? Status::indefinite_preconditioner
                        : c->test.emplace(*c->pass, norm, epsilon<Scalar>).verdict(norm);
      }
    }
    return unfinished(columns);
  }

  /// p = z + beta p
  static Columns update_directions(const System& a, const Columns& columns) {
    for (Column* c : columns) {
      const double before = std::exchange(c->rho, a.space.dot(c->r, view(c->z)));
      c->status = unless_positive(c->rho, Status::indefinite_preconditioner);
      if (c->status) continue;
      c->beta = before > 0 ? c->rho / before : 0;
      a.space.update([beta = real(c->beta)](auto p, auto z) { p = z + beta * p; }, view(c->p), view(c->z));
    }
    return unfinished(columns);
  }

  /// Multiplies by A and steps. Only the exact matrix may say that it is not positive.
  static Columns update_solutions(const System& a, const Columns& columns) {
    Columns exact = columns;
    if (std::ranges::all_of(columns, &Column::rounded)) {
      a.apply_rounded(vectors(columns, &Column::p), vectors(columns, &Column::z));
      exact = columns.filter([&](Column* c) { return step(a, *c).has_value(); });
    }
    a.apply_to_batch(vectors(exact, &Column::p), vectors(exact, &Column::z));
    for (Column* c : exact) c->status = step(a, *c);
    return unfinished(columns);
  }

  /// x += alpha p and r -= alpha A p. The new |r| comes from the same reduction as alpha.
  static std::optional<Status> step(const System& a, Column& c) {
    const auto products = [](auto p, auto ap, auto r) {
      return std::array<double, 4>{std::real(p.dot(ap)), r.squaredNorm(), std::real(r.dot(ap)),
                                   ap.squaredNorm()};
    };
    const auto [energy, rr, r_ap, ap_ap] = a.space.template sums<4>(products, view(c.p), view(c.z), c.r);
    if (const auto failure = unless_positive(energy, Status::indefinite_matrix)) return failure;
    const double alpha = c.rho / energy;
    const auto move = [length = real(alpha)](auto x, auto p, auto r, auto ap) {
      x += length * p;
      r -= length * ap;
    };
    a.space.update(move, c.x, view(c.p), c.r, view(c.z));
    if (!c.restarted) c.lanczos.add(alpha, c.beta);

    const double squared = rr - alpha * (2 * r_ap - alpha * ap_ap);
    c.r_norm = std::sqrt(squared);
    const bool is_accurate =
        squared > max_norm_cancellation * rr && std::isnormal(real(squared)) && std::isnormal(real(ap_ap));
    if (!is_accurate || c.r_norm < max_norm_cancellation * c.measured_norm ||
        ++c.unmeasured_steps == max_unmeasured_steps)
      measure(a, c);
    return {};
  }

  static std::optional<Status> unless_positive(double energy, Status indefinite) {
    if (!is_finite(energy)) return Status::not_finite;
    return energy > 0 ? std::nullopt : std::optional(indefinite);
  }

  /// If one column's residual is due, all are replaced, since they share the pass.
  static Columns replace_residuals(const System& a, const Columns& columns) {
    using enum PrecisionFallback::Products;
    Columns rounded = columns.filter([](const Column* c) { return c->rounded; });
    const auto is_due = [&](Column* c) {
      return c->replacement.is_due(a, c->x, c->r_norm,
                                   c->pass->options.norm == Norm::true_residual ? c->test->target() : 0);
    };
    if (rounded.filter(is_due).empty()) return columns;
    for (Column* c : rounded) {
      const auto products = PrecisionFallback::during_run(c->replacement.record(a, c->r_norm));
      if (products == have_failed) c->status = Status::stagnated;
      if (products == turn_exact_and_restart) restart(*c);
      c->rounded = products == stay_rounded;
    }
    rounded = unfinished(rounded);
    if (a.true_residual && !rounded.empty())
      a.true_residual(vectors(rounded, &Column::x), vectors(rounded, &Column::r));
    for (Column* c : rounded) {
      if (!a.true_residual) c->replacement.find_residual(a, c->x, c->r);
      if (c->replacement.note_replacement(a, c->x, c->r_norm)) restart(*c);
      measure(a, *c);
    }
    return unfinished(columns);
  }

  static void restart(Column& c) {
    c.restarted = true;
    c.rho = 0;
  }

  std::array<Column, max_batch_size> columns_;
};

template <ScalarType Scalar>
Batch<Status> ConjugateGradient<Scalar>::run_together(const System& a, const BatchMap<Scalar>& precondition,
                                                      const Batch<View>& r, const Batch<View>& x,
                                                      const Batch<const Pass*>& passes) {
  Columns all;
  for (int c = 0; c < r.size(); ++c) {
    all.push_back(&columns_[c]);
    std::tie(all[c]->r, all[c]->x, all[c]->pass) = std::tie(r[c], x[c], passes[c]);
    start(a, *all[c]);
  }
  // Where the watched norm comes from z = M r, the test follows the preconditioner. Otherwise it goes first,
  // which saves the last application.
  const bool from_z = passes[0]->options.norm != Norm::true_residual || a.norm_from_preconditioned;

  for (Columns active = all; !active.empty();) {
    if (!from_z) active = test_convergence(a, active, false);
    if (active.empty()) break;
    for (Column* c : from_z ? active : Columns()) a.keep_in_range(c->r);
    precondition(vectors(active, &Column::r), vectors(active, &Column::z));
    if (from_z) active = test_convergence(a, active, true);
    active = update_directions(a, active);
    if (active.empty()) break;
    active = update_solutions(a, active);
    active = replace_residuals(a, active);
  }
  for (const Column* c : all) c->lanczos.report_spectrum(c->pass->report);
  return all.map([](const Column* c) { return *c->status; });
}

SEPTUM_COMPILED_ONCE(class ConjugateGradient);

}  // namespace septum::detail
