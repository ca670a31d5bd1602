#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/decomposition/assembled_operator.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/krylov/engine.hpp>
#include <septum/solver/interface_solve.hpp>

namespace septum::detail {

/// Iterates on the interface, with BDDC. Inexact interior solves give no Schur system, and it then iterates
/// on all unknowns.
template <ScalarType Scalar, Communicator Comm>
class BddcEngine final : public Engine<Scalar, Comm> {
 public:
  BddcEngine(const SystemMatrix<Scalar, Comm>& system, BddcRecipe<Scalar> recipe, KrylovMethod method,
             const Reuse& reuse);

 private:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  using Level = BddcLevel<Scalar, Comm>;

  Status correct(Iteration<Scalar, Comm>& iteration, const LinearSystem<Scalar, Comm>& a, View r, View d,
                 const Pass& pass) override;

  void correct_together(const Few<View>& r, const Few<View>& d, const Few<Pass*>& passes) override {
    on_interface_->correct_together(r, d, passes);
  }

  [[nodiscard]] bool shares_passes() const override { return on_interface_ != nullptr; }

  void multiply(const Few<ConstView>& x, const Few<View>& y) override {
    on_interface_ ? on_interface_->multiply(x, y) : Engine<Scalar, Comm>::multiply(x, y);
  }

  bool retreat() override {
    if (!bddc_->is_mixed()) return false;
    adopt(bddc_->retreated());
    return true;
  }

  void renew(const OperatorBase<Scalar, Comm>& a) override { adopt(bddc_->refreshed(Access::internals(a))); }

  void adopt(Level level) {
    auto bddc = std::make_unique<Level>(std::move(level));
    auto on_interface = iteration_for(*bddc);
    if (on_interface && !on_interface->is_accurate()) {
      on_interface.reset();
      *bddc = bddc->retreated();
      on_interface = iteration_for(*bddc);
    }
    this->prepare({bddc->is_hermitian(), bddc->is_definite(), bddc->summary()});
    on_interface_ = std::move(on_interface);
    bddc_ = std::move(bddc);
  }

  [[nodiscard]] std::unique_ptr<InterfaceSolve<Scalar, Comm>> iteration_for(const Level& bddc) const {
    if (!bddc.iterates_on_interface()) return nullptr;
    return std::make_unique<InterfaceSolve<Scalar, Comm>>(bddc, has_budget_);
  }

  bool has_budget_;
  std::unique_ptr<Level> bddc_;
  std::unique_ptr<InterfaceSolve<Scalar, Comm>> on_interface_;
};

template <ScalarType Scalar, Communicator Comm>
BddcEngine<Scalar, Comm>::BddcEngine(const SystemMatrix<Scalar, Comm>& system, BddcRecipe<Scalar> recipe,
                                     KrylovMethod method, const Reuse& reuse)
    : Engine<Scalar, Comm>(system, method, reuse),
      has_budget_(on_any_rank(system.matrix().comm(), recipe.options.memory_budget > 0)) {
  recipe.allows_mixed = method == KrylovMethod::automatic || method == KrylovMethod::cg;
  adopt(Level(system, std::move(recipe), InterfaceProduct::schur));
}

template <ScalarType Scalar, Communicator Comm>
Status BddcEngine<Scalar, Comm>::correct(Iteration<Scalar, Comm>& iteration,
                                         const LinearSystem<Scalar, Comm>& a, View r, View d,
                                         const Pass& pass) {
  if (!on_interface_)
    return iteration.run(
        a, [&](ConstView v, View z) { bddc_->apply(v, z); }, r, d, pass);
  const Status status = on_interface_->correct(iteration, r, d, pass);
  // Mixed precision that has failed must leave no trace in the solution.
  if (bddc_->is_mixed() && status != Status::converged && status != Status::max_iterations &&
      pass.options.norm == Norm::true_residual)
    a.space.zero(d);
  // Without an interface the solve is direct, which is a perfect preconditioner.
  if (this->summary().interface_size == 0) pass.report.lambda_min = pass.report.lambda_max = 1;
  return status;
}

/// Collective. Compares u^H (M v) with (M u)^H v for random vectors, to what single precision would leave.
template <ScalarType Scalar, Communicator Comm>
bool seems_hermitian(const DistributedMatrix<Scalar, Comm>& a, const LinearMap<Scalar>& m) {
  const auto space = a.space();
  DenseMatrix<Scalar> probes(space.size(), 2);
  DenseMatrix<Scalar> images = DenseMatrix<Scalar>::Zero(space.size(), 2);
  for (int c = 0; c < 2; ++c) {
    for (int i = 0; i < space.size(); ++i)
      probes(i, c) = from_real<Scalar>(noise(2 * static_cast<std::uint64_t>(a.owned_indices()[i]) + c));
    m(view(probes.col(c)), view(images.col(c)));
  }
  const auto difference = space.inner(view(probes.col(0)), view(images.col(1))) -
                          space.inner(view(images.col(0)), view(probes.col(1)));
  return !(std::abs(difference) > 1e-4 * space.norm(view(images.col(0))));
}

/// Iterates on all unknowns, with a preconditioner that it owns.
template <ScalarType Scalar, Communicator Comm, Preconditioner<Scalar> Inverse>
class WholeEngine final : public Engine<Scalar, Comm> {
 public:
  WholeEngine(const SystemMatrix<Scalar, Comm>& system, Inverse m, KrylovMethod method, const Reuse& reuse)
      : Engine<Scalar, Comm>(system, method, reuse),
        m_(std::move(m)),
        chooses_(method == KrylovMethod::automatic) {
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
    bool hermitian = may_be_hermitian(m_);
    if constexpr (!requires { m_.is_hermitian(); }) {
      if (chooses_ && system.matrix().is_hermitian())
        hermitian = seems_hermitian(system.matrix(), map_of<Scalar>(m_));
    }
    this->prepare({hermitian, false, std::move(summary)});
  }

  Inverse m_;
  bool chooses_;
};

}  // namespace septum::detail
