#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <span>
#include <utility>

#include <septum/detail/dual_primal/bddc_level.hpp>
#include <septum/detail/krylov/conjugate_gradient.hpp>
#include <septum/detail/substructuring/symmetric_product.hpp>

namespace septum::detail {

/// Solves A d = r by an iteration on the Schur system with BDDC, so that the interiors are touched twice a
/// solve and not twice an iteration. The extension leaves no residual in the interiors, so that of the
/// interface is the whole residual. All members but the accessors are collective.
///
/// In mixed precision the interface has no exact product. For a residual replacement, the iterate is extended
/// and added to d, and r becomes the whole system's residual in the full precision, which is condensed again.
template <ScalarType Scalar>
class InterfaceSolve {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// `bddc` must outlive it. With `spare_memory` it keeps no second copy of the matrix.
  InterfaceSolve(const BddcLevel<Scalar>& bddc, bool spare_memory)
      : bddc_(bddc),
        schur_(bddc.schur()),
        whole_(schur_.matrix().space()),
        errors_(schur_.rounding_errors()),
        system_{schur_.space(), [this](ConstView u, View y) { schur_.apply(u, y); }, &schur_.null_space(),
                schur_.matrix().is_hermitian()} {
    system_.apply_together = [this](const auto& u, const auto& y) { schur_.apply(u, y); };
    if (schur_.matrix().sum_over_subdomains([&](int k) { return schur_.part(k).is_rounded(); }) > 0) {
      system_.apply_rounded = [this](const auto& u, const auto& y) { schur_.apply(u, y, Accuracy::rounded); };
      system_.rounding_errors = const_view(errors_);
    }
    if constexpr (std::same_as<Scalar, double>) {
      if (bddc.plan().is_rounded() && !spare_memory)
        product_ = SymmetricProduct<Scalar>::make(schur_.system());
      if (!bddc.plan().is_mixed()) return;
      system_.true_residual = [this](const auto& /*u*/, const Batch<View>& g) {
        replace_residuals(g.map([&](View one) {
          return &*std::ranges::find(columns_, one.data(), [](Column& c) { return c.g.data(); });
        }));
      };
      calibrate();
    }
  }

  InterfaceSolve(const InterfaceSolve&) = delete;
  InterfaceSolve& operator=(const InterfaceSolve&) = delete;
  ~InterfaceSolve() = default;

  /// Zero without mixed precision.
  [[nodiscard]] FirstStepErrors first_step_errors() const { return first_step_; }

  /// y = A x
  void multiply(const Batch<ConstView>& x, const Batch<View>& y) {
    if constexpr (std::same_as<Scalar, double>) {
      if (product_) return product_->apply(schur_.matrix(), x, y);
    }
    for (int c = 0; c < x.size(); ++c) schur_.system().apply(x[c], y[c]);
  }

  /// Sets d to about A^-1 r, and may overwrite r.
  Status correct(Iteration<Scalar>& iteration, View r, View d, const Pass& pass) {
    Column* column = open(0, r, d);
    condense(column);
    const auto precondition = [&](ConstView g, View z) { bddc_.apply_on_interface(g, z); };
    const Status status = iteration.run(system_, precondition, view(column->g), view(column->u), pass);
    extend(column);
    if (bddc_.plan().is_mixed() && PrecisionFallback::discards(status, pass.options)) whole_.zero(d);
    // Without an interface the solve is direct, which is a perfect preconditioner.
    if (bddc_.summary().interface_size == 0) pass.report.lambda_min = pass.report.lambda_max = 1;
    return status;
  }

  /// The same by CG for several right-hand sides, which share each pass over the operators.
  void correct_together(const Batch<View>& r, const Batch<View>& d, const Batch<const Pass*>& passes) {
    Batch<Column*> all;
    for (int c = 0; c < r.size(); ++c) all.push_back(open(c, r[c], d[c]));
    condense(all);
    const auto precondition = [&](const auto& g, const auto& z) { bddc_.apply_on_interface(g, z); };
    batch_cg_.run_together(system_, precondition, vectors(all, &Column::g), vectors(all, &Column::u), passes);
    extend(all);
  }

 private:
  struct Column {
    View r;
    View d;
    Vector<Scalar> g;
    Vector<Scalar> u;
    /// The part of u that d holds already, if any.
    Vector<Scalar> extended;
    bool has_extended = false;
    Vector<Scalar> step;
    Vector<Scalar> image;
  };

  Column* open(int number, View r, View d) {
    Column& c = columns_[number];
    c.r = r;
    c.d = d;
    c.g.resize(schur_.size());
    c.u.resize(schur_.size());
    c.has_extended = false;
    return &c;
  }

  void condense(const Batch<Column*>& columns) {
    schur_.condense(vectors(columns, &Column::r), vectors(columns, &Column::g));
  }

  /// Adds the extension of what u has gained to d, and returns that step.
  Batch<View> extend(const Batch<Column*>& columns) {
    Batch<View> gains;
    Batch<View> steps;
    for (Column* c : columns) {
      if (c->has_extended) {
        schur_.space().update([](auto part, auto u) { part = u - part; }, view(c->extended), view(c->u));
        c->step.resize(whole_.size());
      }
      gains.push_back(view(c->has_extended ? c->extended : c->u));
      steps.push_back(c->has_extended ? view(c->step) : c->d);
    }
    schur_.extend(vectors(columns, &Column::r), gains, steps);
    for (Column* c : columns) {
      if (c->has_extended) whole_.add(1, view(c->step), c->d);
    }
    return steps;
  }

  void replace_residuals(const Batch<Column*>& columns) {
    for (Column* c : columns) c->image.resize(whole_.size());
    multiply(extend(columns), vectors(columns, &Column::image));
    for (Column* c : columns) {
      whole_.add(-1, view(c->image), c->r);
      c->extended.resize(schur_.size());
      schur_.space().copy(view(c->u), view(c->extended));
      c->has_extended = true;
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
    schur_.system().null_space().project_out(view(r));
    const double first = whole_.norm(view(r));
    Column* c = open(0, view(r), view(d));
    Vector<Scalar> expected(schur_.size());
    condense(c);
    bddc_.apply_on_interface(view(c->g), view(c->u));
    schur_.apply(view(c->u), view(expected));
    const double energy = schur_.space().dot(view(c->u), view(expected));
    expected = c->g - expected;
    replace_residuals(c);
    for (int i = 0; i < count(expected); ++i) r[schur_.in_whole()[i]] -= expected[i];
    const double error = whole_.norm(view(r));
    expected = c->u.cwiseProduct(errors_);
    if (const double estimate = schur_.space().norm(view(expected)); estimate > 0)
      errors_ *= error / estimate;
    const double energy_error = std::abs(whole_.dot(view(d), view(r)));
    first_step_ = {error > 0 ? error / first : error, energy != 0 ? energy_error / std::abs(energy) : 0};
  }

  const BddcLevel<Scalar>& bddc_;
  SchurSystem<Scalar>& schur_;
  VectorSpace<Scalar> whole_;
  Vector<Scalar> errors_;
  LinearSystem<Scalar> system_;
  std::unique_ptr<SymmetricProduct<double>> product_;
  std::array<Column, max_batch_size> columns_;
  ConjugateGradient<Scalar> batch_cg_;
  FirstStepErrors first_step_;
};

}  // namespace septum::detail
