#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <optional>
#include <span>
#include <tuple>
#include <utility>

#include <septum/detail/kernels/gram.hpp>
#include <septum/detail/krylov/iteration.hpp>
#include <septum/detail/krylov/lanczos.hpp>
#include <septum/detail/krylov/residual_replacement.hpp>

namespace septum::detail {

/// The real parts of the inner products of the vectors of one step of CG.
struct CgProducts {
  enum class Of { r, z, w, s };
  std::array<double, place_in_gram(3, 3) + 1> values;
  double operator()(Of a, Of b) const {
    return values[place_in_gram(static_cast<int>(a), static_cast<int>(b))];
  }
};

/// Preconditioned conjugate gradients, for one right-hand side or a batch that shares each pass over the
/// operators. From x = 0 and p = 0, each column repeats
///
///     z = M r,    w = A z,    rho = r^H z,    beta = rho / rho_before,
///     p = z + beta p,    s = w + beta s,    alpha = rho / p^H s,    x += alpha p,    r -= alpha s.
///
/// Since s = A p needs no product of its own, p^H s and the new |r| follow from the inner products of r, z, w
/// and the old s. A step of all columns thus takes one reduction (after Chronopoulos and Gear, s-step
/// iterative methods for symmetric linear systems). The coefficients also give Lanczos estimates of the
/// spectrum.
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

  /// If set, is shown each direction p with A p.
  std::function<void(std::span<const Scalar> p, std::span<const Scalar> s)> observer;

 private:
  using Products = CgProducts;

  /// The state of one right-hand side.
  struct Column {
    const Pass* pass = nullptr;
    View r;
    View x;
    Vector<Scalar> z;
    Vector<Scalar> w;
    Vector<Scalar> p;
    Vector<Scalar> s;
    double rho = 0;
    double energy = 0;  // p^H s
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
    for (Vector<Scalar>* v : {&c.z, &c.w, &c.p, &c.s}) v->resize(a.space.size());
    a.space.update([](auto... v) { (v.setZero(), ...); }, c.x, view(c.p), view(c.s));
    c.lanczos.clear();
    c.test.reset();
    c.status.reset();
    c.rho = c.energy = 0;
    c.restarted = false;
    c.rounded = static_cast<bool>(a.apply_rounded);
    measure(a, c);
    c.replacement.start(a, c.r, c.r_norm);
  }

  /// Rounding lets the residual of a singular system leave the range, where CG would diverge on it. `known`
  /// says whether r_norm is accurate.
  static void measure(const System& a, Column& c, bool known = false) {
    const double removed = a.keep_in_range(c.r);
    if (!known || removed > max_norm_cancellation * c.r_norm) c.r_norm = a.space.norm(c.r);
    c.measured_norm = c.r_norm;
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

  static Batch<Products> find_products(const System& a, const Columns& columns) {
    constexpr int size = sizeof(Products) / sizeof(double);
    const auto in_one_pass = [](auto r, auto... others) {
      const auto reals = [](auto v) { return reinterpret_cast<const Real<Scalar>*>(v.data()); };
      return gram(std::array{reals(r), reals(others)...}, r.size() * (is_complex<Scalar> ? 2 : 1));
    };
    std::array<double, std::size_t{size} * max_batch_size> all{};
    double* end = all.data();
    for (Column* c : columns) {
      const auto own =
          a.space.template sums_on_rank<size>(in_one_pass, c->r, view(c->z), view(c->w), view(c->s));
      end = std::ranges::copy(own, end).out;
    }
    a.space.comm().sum({all.data(), end});
    Batch<Products> products;
    for (const double* first = all.data(); first != end; first += size) {
      Products one{};
      std::copy_n(first, size, one.values.begin());
      products.push_back(one);
    }
    return products;
  }

  Columns advance(const System& a, const Columns& columns) const {
    const auto z = vectors(columns, &Column::z);
    const auto w = vectors(columns, &Column::w);
    const bool rounded = std::ranges::all_of(columns, &Column::rounded);
    rounded ? a.apply_rounded(z, w) : a.apply_to_batch(z, w);
    const Batch<Products> products = find_products(a, columns);
    for (int c = 0; c < columns.size(); ++c) columns[c]->status = step(a, *columns[c], products[c], rounded);
    return unfinished(columns);
  }

  std::optional<Status> step(const System& a, Column& c, Products dot, bool rounded) const {
    using enum CgProducts::Of;
    const double before = std::exchange(c.rho, dot(r, z));
    if (const auto failure = unless_positive(c.rho, Status::indefinite_preconditioner)) return failure;
    const double beta = before > 0 ? c.rho / before : 0;
    double kept = beta;  // of the old p and s
    c.energy = dot(z, w) + kept * (2 * dot(z, s) + kept * c.energy);
    if (c.energy <= max_norm_cancellation * std::abs(dot(z, w)) && (rounded || beta > 0)) {
      // Only the exact product with p itself may say that A is not positive.
      a.space.add(from_real<Scalar>(std::exchange(kept, 0)), view(c.p), view(c.z));
      a.apply(view(c.z), view(c.w));
      dot = find_products(a, &c)[0];
      c.energy = dot(z, w);
    }
    if (const auto failure = unless_positive(c.energy, Status::indefinite_matrix)) return failure;
    const double alpha = c.rho / c.energy;
    move(a, c, real(alpha), real(kept));
    if (observer) observer(view(c.p), view(c.s));
    if (!c.restarted) c.lanczos.add(alpha, beta);

    const double r_s = dot(r, w) + kept * dot(r, s);
    const double terms_of_s = dot(w, w) + kept * kept * dot(s, s);
    const double squared = dot(r, r) - alpha * (2 * r_s - alpha * (terms_of_s + 2 * kept * dot(w, s)));
    c.r_norm = std::sqrt(squared);
    const bool is_accurate =
        squared > max_square_cancellation<Scalar> * (dot(r, r) + alpha * alpha * terms_of_s) &&
        std::isnormal(real(squared)) && std::isnormal(real(terms_of_s));
    if (!is_accurate || c.r_norm < max_norm_cancellation * c.measured_norm ||
        ++c.unmeasured_steps == max_unmeasured_steps)
      measure(a, c, is_accurate);
    return {};
  }

  static void move(const System& a, Column& c, Real<Scalar> alpha, Real<Scalar> beta) {
    const auto pair = [=](auto direction, auto next, auto moved, Real<Scalar> length) {
      direction = next + beta * direction;
      moved += length * direction;
    };
    const auto both = [=](auto p, auto z, auto x, auto s, auto w, auto r) {
      pair(p, z, x, alpha);
      pair(s, w, r, -alpha);
    };
    a.space.update(both, view(c.p), view(c.z), c.x, view(c.s), view(c.w), c.r);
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
      if (!c->rounded) a.apply(view(c->p), view(c->s));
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
    if (active.empty()) break;
    active = replace_residuals(a, advance(a, active));
  }
  for (const Column* c : all) c->lanczos.report_spectrum(c->pass->report);
  return all.map([](const Column* c) { return *c->status; });
}

SEPTUM_COMPILED_ONCE(class ConjugateGradient);

}  // namespace septum::detail
