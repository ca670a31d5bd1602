#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <span>
#include <utility>

#include <septum/dual_primal/bddc_level.hpp>
#include <septum/krylov/cg_recurrence.hpp>
#include <septum/krylov/iteration.hpp>
#include <septum/substructuring/symmetric_product.hpp>

namespace septum::detail {

/// Solves A d = r by an iteration on the Schur system with BDDC, so that the interiors are touched twice a
/// solve and not twice an iteration. The extension leaves no residual in the interiors, so that of the
/// interface is the whole residual. All members but the accessors are collective.
///
/// In mixed precision the interface has no exact product. Its true residual is found by settling: the iterate
/// is extended and added to d, r becomes the whole system's residual in the full precision, and is condensed.
template <ScalarType Scalar, Communicator Comm>
class InterfaceSolve {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// `bddc` must outlive it. With `spare_memory` it keeps no second copy of the matrix.
  InterfaceSolve(const BddcLevel<Scalar, Comm>& bddc, bool spare_memory)
      : bddc_(bddc),
        schur_(bddc.schur()),
        whole_(schur_.matrix().space()),
        errors_(schur_.rounding_errors()),
        system_{schur_.space(), [this](ConstView u, View y) { schur_.apply(u, y); }, &schur_.kernel(),
                schur_.matrix().is_hermitian()} {
    if (bddc.summary().single_precision_subdomains > 0) {
      system_.apply_rounded = [this](ConstView u, View y) { schur_.apply(u, y, Accuracy::rounded); };
      system_.rounding_errors = const_view(errors_);
    }
    if constexpr (std::same_as<Scalar, double>) {
      if (!bddc.is_mixed()) return;
      if (!spare_memory) product_ = SymmetricProduct<Scalar, Comm>::make(schur_.system());
      system_.true_residual = [this](ConstView /*u*/, View /*g*/) { settle(columns_.data()); };
      calibrate();
    }
  }

  InterfaceSolve(const InterfaceSolve&) = delete;
  InterfaceSolve& operator=(const InterfaceSolve&) = delete;
  ~InterfaceSolve() = default;

  /// Whether mixed precision, if it is used, gains enough digits between two settlings to pay.
  [[nodiscard]] bool is_accurate() const { return drift_ < 3e-4; }

  /// y = A x
  void multiply(const Few<ConstView>& x, const Few<View>& y) {
    if constexpr (std::same_as<Scalar, double>) {
      if (product_) return product_->apply(schur_.matrix(), x, y);
    }
    for (int c = 0; c < x.size(); ++c) schur_.system().apply(x[c], y[c]);
  }

  /// Sets d to about A^-1 r, and may overwrite r.
  Status correct(Iteration<Scalar, Comm>& iteration, View r, View d, const Pass& pass) {
    Column* column = open(0, r, d);
    condense(column);
    const auto precondition = [&](ConstView g, View z) { bddc_.apply_on_interface(g, z); };
    const Status status = iteration.run(system_, precondition, view(column->g), view(column->u), pass);
    extend(column);
    return status;
  }

  /// The same by CG for several right-hand sides of norm one, which share each pass over the operators. A
  /// column that meets trouble just stops. Each report gains its iterations and eigenvalues.
  void correct_together(const Few<View>& r, const Few<View>& d, const Few<Pass*>& passes) {
    Few<Column*> all;
    for (int c = 0; c < r.size(); ++c) {
      all.push_back(open(c, r[c], d[c]));
      all[c]->pass = passes[c];
    }
    condense(all);
    for (Column* c : all) c->cg.start(system_, view(c->g), view(c->u));
    Few<Column*> active = all;
    const auto keep_if = [&](const auto& goes_on) {
      for (Column* c : std::exchange(active, {})) {
        if (goes_on(*c)) active.push_back(c);
      }
      return !active.empty();
    };
    const auto z = [&] { return active.map([](Column* c) { return c->cg.z(); }); };
    while (keep_if([](Column& c) { return c.is_unfinished(); })) {
      bddc_.apply_on_interface(vectors(active, &Column::g), z());
      if (!keep_if([](Column& c) { return !c.cg.turn(); })) break;
      const bool rounded =
          std::ranges::all_of(active, [](Column* c) { return c->cg.products().is_rounded(); });
      schur_.apply(active.map([](Column* c) { return c->cg.p(); }), z(),
                   rounded ? Accuracy::rounded : Accuracy::full);
      keep_if([](Column& c) { return !c.cg.advance(); });
      bool is_due = false;
      for (Column* c : active) {
        ++c->pass->report.iterations;
        is_due = c->cg.is_due(c->pass->target) || is_due;
      }
      if (is_due) settle(active);
      for (int c = 0; is_due && c < active.size(); ++c) active[c]->cg.replaced();
    }
    extend(all);
    for (Column* c : all) c->cg.report_spectrum(c->pass->report);
  }

 private:
  struct Column {
    View r;
    View d;
    Vector<Scalar> g;
    Vector<Scalar> u;
    /// The part of u that d holds already, if any.
    Vector<Scalar> settled;
    bool has_settled = false;
    Vector<Scalar> step;
    Vector<Scalar> image;
    CgRecurrence<Scalar, Comm> cg;
    Pass* pass = nullptr;

    bool is_unfinished() {
      return cg.size_at_most() > std::max(pass->target, epsilon<Scalar>) && cg.size() < 1e8 &&
             pass->report.iterations < pass->options.max_iterations && !cg.products().has_failed();
    }
  };

  static Few<View> vectors(const Few<Column*>& columns, Vector<Scalar> Column::*member) {
    return columns.map([member](Column* c) { return view(c->*member); });
  }

  static Few<View> vectors(const Few<Column*>& columns, View Column::*member) {
    return columns.map([member](Column* c) { return c->*member; });
  }

  Column* open(int number, View r, View d) {
    Column& c = columns_[number];
    c.r = r;
    c.d = d;
    c.g.resize(schur_.size());
    c.u.resize(schur_.size());
    c.has_settled = false;
    return &c;
  }

  void condense(const Few<Column*>& columns) {
    schur_.condense(vectors(columns, &Column::r), vectors(columns, &Column::g));
  }

  /// Adds the extension of what u has gained to d, and returns that step.
  Few<View> extend(const Few<Column*>& columns) {
    Few<View> gains;
    Few<View> steps;
    for (Column* c : columns) {
      if (c->has_settled) {
        schur_.space().update([](auto part, auto u) { part = u - part; }, view(c->settled), view(c->u));
        c->step.resize(whole_.size());
      }
      gains.push_back(view(c->has_settled ? c->settled : c->u));
      steps.push_back(c->has_settled ? view(c->step) : c->d);
    }
    schur_.extend(vectors(columns, &Column::r), gains, steps);
    for (Column* c : columns) {
      if (c->has_settled) whole_.add(1, view(c->step), c->d);
    }
    return steps;
  }

  void settle(const Few<Column*>& columns) {
    for (Column* c : columns) c->image.resize(whole_.size());
    multiply(extend(columns), vectors(columns, &Column::image));
    for (Column* c : columns) {
      whole_.add(-1, view(c->image), c->r);
      c->settled.resize(schur_.size());
      schur_.space().copy(view(c->u), view(c->settled));
      c->has_settled = true;
    }
    condense(columns);
  }

  /// Takes one step for a random right-hand side, measures how far the residual drifts, and scales the
  /// estimate of the rounding errors to match.
  void calibrate() {
    const auto& a = schur_.matrix();
    Vector<Scalar> r(whole_.size());
    Vector<Scalar> d(whole_.size());
    for (int i = 0; i < count(r); ++i) r[i] = noise(a.owned_indices()[i]);
    schur_.system().kernel().project_out(view(r));
    const double first = whole_.norm(view(r));
    Column* c = open(0, view(r), view(d));
    Vector<Scalar> expected(schur_.size());
    condense(c);
    bddc_.apply_on_interface(view(c->g), view(c->u));
    schur_.apply(view(c->u), view(expected));
    expected = c->g - expected;
    settle(c);
    for (int i = 0; i < count(expected); ++i) r[schur_.in_whole()[i]] -= expected[i];
    const double error = whole_.norm(view(r));
    expected = c->u.cwiseProduct(errors_);
    if (const double estimate = schur_.space().norm(view(expected)); estimate > 0)
      errors_ *= error / estimate;
    drift_ = error > 0 ? error / first : error;
  }

  const BddcLevel<Scalar, Comm>& bddc_;
  SchurSystem<Scalar, Comm>& schur_;
  VectorSpace<Scalar, Comm> whole_;
  Vector<Scalar> errors_;
  LinearSystem<Scalar, Comm> system_;
  std::unique_ptr<SymmetricProduct<double, Comm>> product_;
  std::array<Column, most_columns> columns_;
  double drift_ = 0;
};

}  // namespace septum::detail
