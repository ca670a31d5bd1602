#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/decomposition/assembled_operator.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/dual_primal/bddc_level.hpp>
#include <septum/krylov/engine.hpp>

namespace septum::detail {

/// Iterates on the Schur system, with BDDC: the interiors are touched twice a solve, not twice an iteration.
/// Inexact interior solves give no Schur system, and it then iterates on all unknowns.
template <ScalarType Scalar, Communicator Comm>
class BddcEngine final : public Engine<Scalar, Comm> {
 public:
  BddcEngine(const SystemMatrix<Scalar, Comm>& system, BddcRecipe<Scalar> recipe, KrylovMethod method);

 private:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  using Level = BddcLevel<Scalar, Comm>;

  Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& a, View r, View d,
                 const Pass& pass) override;

  void renew(const OperatorBase<Scalar, Comm>& a) override {
    adopt(std::make_unique<Level>(bddc_->refreshed(Access::internals(a))));
  }

  void adopt(std::unique_ptr<Level> bddc) {
    this->prepare({bddc->is_hermitian(), bddc->is_definite(), bddc->summary()});
    bddc_ = std::move(bddc);
    if (!bddc_->iterates_on_interface()) return;
    rounding_errors_ = bddc_->schur().rounding_errors();
    g_.resize(rounding_errors_.size());
    u_.resize(rounding_errors_.size());
  }

  std::unique_ptr<Level> bddc_;
  Vector<Scalar> g_;
  Vector<Scalar> u_;
  Vector<Scalar> rounding_errors_;
};

template <ScalarType Scalar, Communicator Comm>
BddcEngine<Scalar, Comm>::BddcEngine(const SystemMatrix<Scalar, Comm>& system, BddcRecipe<Scalar> recipe,
                                     KrylovMethod method)
    : Engine<Scalar, Comm>(system, method) {
  adopt(std::make_unique<Level>(system, std::move(recipe), InterfaceProduct::schur));
}

/// The extension leaves no residual in the interiors, so that of the interface is the whole residual.
template <ScalarType Scalar, Communicator Comm>
Status BddcEngine<Scalar, Comm>::correct(Iteration<Scalar, Comm>& iteration,
                                         const LinearSystem<Scalar, Comm>& a, View r, View d,
                                         const Pass& pass) {
  if (!bddc_->iterates_on_interface())
    return iteration.run(
        a, [&](ConstView v, View z) { bddc_->apply(v, z); }, r, d, pass);

  SchurSystem<Scalar, Comm>& schur = bddc_->schur();
  LinearSystem<Scalar, Comm> condensed{schur.space(), [&](ConstView v, View y) { schur.apply(v, y); },
                                       &schur.kernel(), a.hermitian};
  if (this->summary().single_precision_subdomains > 0) {
    condensed.apply_rounded = [&](ConstView v, View y) { schur.apply(v, y, Accuracy::rounded); };
    condensed.rounding_errors = const_view(rounding_errors_);
  }
  schur.condense(r, view(g_));
  const Status status = iteration.run(
      condensed, [&](ConstView v, View z) { bddc_->apply_on_interface(v, z); }, view(g_), view(u_), pass);
  schur.extend(r, view(u_), d);
  // Without an interface the solve is direct, which is a perfect preconditioner.
  if (this->summary().interface_size == 0) pass.report.lambda_min = pass.report.lambda_max = 1;
  return status;
}

/// Iterates on all unknowns, with a preconditioner that it owns.
template <ScalarType Scalar, Communicator Comm, Preconditioner<Scalar> Inverse>
class WholeEngine final : public Engine<Scalar, Comm> {
 public:
  WholeEngine(const SystemMatrix<Scalar, Comm>& system, Inverse m, KrylovMethod method)
      : Engine<Scalar, Comm>(system, method), m_(std::move(m)) {
    check_preconditioner_size(m_, system.matrix().space());
    describe(system);
  }

 private:
  Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& a, std::span<Scalar> r,
                 std::span<Scalar> d, const Pass& pass) override {
    return iteration.run(a, map_of<Scalar>(m_), r, d, pass);
  }

  /// A user's preconditioner names one of the public operator types, so it gets a handle of that type.
  void renew(const OperatorBase<Scalar, Comm>& a) override {
    if (this->matrix().form() == Form::assembled) {
      refresh_as<AssembledOperator<Scalar, Comm>>(a);
    } else {
      refresh_as<SubassembledOperator<Scalar, Comm>>(a);
    }
    describe(Access::internals(a));
  }

  template <class Operator>
  void refresh_as([[maybe_unused]] const OperatorBase<Scalar, Comm>& a) {
    if constexpr (requires { m_.refresh(a); }) {
      m_.refresh(a);
    } else if constexpr (requires(const Operator& typed) { m_.refresh(typed); }) {
      m_.refresh(Access::make<Operator>(Access::internals(a)));
    } else {
      fail(
          "your preconditioner has no member refresh(A) for this operator; give it one, or build a new "
          "Solver");
    }
  }

  void describe(const SystemMatrix<Scalar, Comm>& system) {
    Summary summary{.method = "the user's own",
                    .unknowns = system.matrix().global_size(),
                    .kernel_dimension = system.kernel().dimension()};
    if constexpr (requires {
                    { m_.summary() } -> std::same_as<Summary>;
                  })
      summary = m_.summary();
    this->prepare({may_be_hermitian(m_), false, std::move(summary)});
  }

  Inverse m_;
};

}  // namespace septum::detail
