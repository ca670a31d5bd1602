#pragma once

#include <optional>
#include <span>
#include <utility>

#include <septum/detail/solver/method.hpp>
#include <septum/solver/solver.hpp>

namespace septum::detail {

/// Iterates with a Method: on the interface if that has one, and else on all unknowns. A method that was
/// built for earlier values, a lagged one, always works on all unknowns, since its Schur complements are
/// outdated.
template <ScalarType Scalar>
class MethodEngine final : public Engine<Scalar> {
 public:
  /// make(working system) returns the method.
  MethodEngine(const SystemMatrix<Scalar>& system, const SolverOptions& options, const auto& make)
      : Engine<Scalar>(system, options.krylov_method, options.reuse, Units::equilibrated) {
    if (!same_on_all_ranks(system.comm(), options.expected_solves))
      fail("the ranks gave different values of expected_solves");
    if (options.expected_solves < 0)
      fail("expected_solves is ", options.expected_solves, "; give 1 or more, or 0 if it is not known");
    adopt(make(this->system().working()));
  }

  [[nodiscard]] std::vector<GlobalIndex> homes() const override { return method_->homes(); }

 private:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  void adopt(typename Method<Scalar>::Pointer next) {
    this->prepare({next->is_hermitian(), next->needs_definite(), next->summary(), next->rounds()});
    method_ = std::move(next);
    patience_ = method_->patience();
    policy_ = RefreshPolicy(method_->refresh_costs());
    built_for_.reset();
  }

  [[nodiscard]] bool is_lagged() const { return built_for_.has_value(); }

  /// The equilibration may have changed with the values.
  void precondition_working(ConstView r, View z) const override {
    const auto apply = [&](ConstView v, View y) { method_->apply(v, y); };
    if (!is_lagged()) return apply(r, z);
    this->system().apply_as_working([&](ConstView v, View y) { built_for_->apply_as_given(apply, v, y); }, r,
                                    z);
  }

  Status correct(const LinearSystem<Scalar>& a, View r, View d, const Pass& pass) override {
    const int before = pass.report.iterations;
    const Status status = shares_passes()
                              ? method_->on_interface()->correct(this->iteration(), r, d, pass)
                              : this->iteration().run(
                                    a, [&](ConstView v, View z) { precondition_working(v, z); }, r, d, pass);
    policy_.count(pass.report.iterations - before);
    return status;
  }

  void correct_together(const Batch<View>& r, const Batch<View>& d,
                        const Batch<const Pass*>& passes) override {
    method_->on_interface()->correct_together(r, d, passes);
    for (const Pass* pass : passes) policy_.count(pass->report.iterations);
  }

  [[nodiscard]] bool shares_passes() const override {
    return !is_lagged() && method_->on_interface() != nullptr;
  }

  void multiply(const Batch<ConstView>& x, const Batch<View>& y) override {
    shares_passes() ? method_->on_interface()->multiply(x, y) : Engine<Scalar>::multiply(x, y);
  }

  [[nodiscard]] int patience() const override {
    if (!is_lagged()) return patience_;
    return is_automatic_ ? policy_.patience() : lagged_patience;
  }

  bool recover(const Setback& setback) override {
    if (is_lagged() && setback.status == Status::inconsistent_rhs) return false;
    auto next = is_lagged() ? method_->refreshed(this->system().working()) : method_->stronger(setback);
    if (!next && setback.is_slow()) patience_ = 0;
    if (!next) return false;
    adopt(std::move(next));
    return true;
  }

  [[nodiscard]] std::string_view cause_of_failure() const override { return method_->cause_of_failure(); }

  void renew(const ScaledSystem<Scalar>& system) override { adopt(method_->refreshed(system.working())); }

  bool lag(const ScaledSystem<Scalar>& system, Refresh how) override {
    if (!is_of_same_kind(system.given(), this->system().given()) ||
        (how == Refresh::automatic && !policy_.keeps_for_next_step()))
      return false;
    Summary summary = method_->summary();
    summary.lag = policy_.lag() + 1;
    this->prepare(
        {method_->is_hermitian(), method_->needs_definite(), std::move(summary), method_->rounds()});
    if (!is_lagged()) built_for_.emplace(this->system());
    policy_.start_lagged_step();
    is_automatic_ = how == Refresh::automatic;
    return true;
  }

  static bool is_of_same_kind(const SystemMatrix<Scalar>& a, const SystemMatrix<Scalar>& b) {
    return a.matrix().is_hermitian() == b.matrix().is_hermitian() &&
           a.null_space().dimension() == b.null_space().dimension() &&
           a.equilibration().negates == b.equilibration().negates &&
           a.equilibration().indefinite == b.equilibration().indefinite;
  }

  typename Method<Scalar>::Pointer method_;
  int patience_ = 0;
  RefreshPolicy policy_;
  bool is_automatic_ = false;
  std::optional<ScaledSystem<Scalar>> built_for_;  // while the method lags
};

}  // namespace septum::detail
