#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/krylov/engine.hpp>
#include <septum/detail/solver/interface_solve.hpp>

namespace septum::detail {

/// A preconditioner of the working system that septum has chosen, and may replace. All members but the
/// accessors are collective.
template <ScalarType Scalar>
class Method {
 public:
  using Pointer = std::unique_ptr<Method>;

  virtual ~Method() = default;

  /// z = M r
  virtual void apply(std::span<const Scalar> r, std::span<Scalar> z) const = 0;

  /// Null if the iteration is on all unknowns.
  [[nodiscard]] virtual InterfaceSolve<Scalar>* on_interface() const { return nullptr; }

  [[nodiscard]] virtual bool is_hermitian() const = 0;
  /// Whether it is for semidefinite matrices alone.
  [[nodiscard]] virtual bool needs_definite() const { return false; }
  [[nodiscard]] virtual Summary summary() const = 0;

  /// For new values on the same pattern.
  [[nodiscard]] virtual Pointer refreshed(const SystemMatrix<Scalar>& system) const = 0;

  /// As in Engine.
  [[nodiscard]] virtual int patience() const { return 0; }

  /// A method with which it is worth going on, or null.
  [[nodiscard]] virtual Pointer stronger(const Setback& /*setback*/) const { return nullptr; }
};

/// Forwards to another method what a derived class does not change.
template <ScalarType Scalar>
class WrappedMethod : public Method<Scalar> {
 public:
  void apply(std::span<const Scalar> r, std::span<Scalar> z) const final { inner_->apply(r, z); }
  [[nodiscard]] InterfaceSolve<Scalar>* on_interface() const final { return inner_->on_interface(); }
  [[nodiscard]] bool is_hermitian() const final { return inner_->is_hermitian(); }
  [[nodiscard]] Summary summary() const override { return inner_->summary(); }

 protected:
  explicit WrappedMethod(typename Method<Scalar>::Pointer inner) : inner_(std::move(inner)) {}
  [[nodiscard]] const Method<Scalar>& inner() const { return *inner_; }

 private:
  typename Method<Scalar>::Pointer inner_;
};

/// Iterates with a Method: on the interface if that has one, and else on all unknowns.
template <ScalarType Scalar>
class MethodEngine final : public Engine<Scalar> {
 public:
  /// make(working system) returns the method.
  MethodEngine(const SystemMatrix<Scalar>& system, KrylovMethod krylov, const Reuse& reuse, const auto& make)
      : Engine<Scalar>(system, krylov, reuse, Units::equilibrated) {
    adopt(make(this->system().working()));
  }

 private:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  void adopt(typename Method<Scalar>::Pointer next) {
    this->prepare({next->is_hermitian(), next->needs_definite(), next->summary()});
    method_ = std::move(next);
    patience_ = method_->patience();
  }

  Status correct(const LinearSystem<Scalar>& a, View r, View d, const Pass& pass) override {
    if (shares_passes()) return method_->on_interface()->correct(this->iteration(), r, d, pass);
    return this->iteration().run(
        a, [&](ConstView v, View z) { method_->apply(v, z); }, r, d, pass);
  }

  void correct_together(const Batch<View>& r, const Batch<View>& d,
                        const Batch<const Pass*>& passes) override {
    method_->on_interface()->correct_together(r, d, passes);
  }

  [[nodiscard]] bool shares_passes() const override { return method_->on_interface() != nullptr; }

  void multiply(const Batch<ConstView>& x, const Batch<View>& y) override {
    shares_passes() ? method_->on_interface()->multiply(x, y) : Engine<Scalar>::multiply(x, y);
  }

  [[nodiscard]] int patience() const override { return patience_; }

  bool recover(const Setback& setback) override {
    auto next = method_->stronger(setback);
    if (!next && setback.is_slow()) patience_ = 0;
    if (!next) return false;
    adopt(std::move(next));
    return true;
  }

  void renew(const ScaledSystem<Scalar>& system) override { adopt(method_->refreshed(system.working())); }

  typename Method<Scalar>::Pointer method_;
  int patience_ = 0;
};

/// A Method as the value that PreconditionerOf holds.
template <ScalarType Scalar>
struct HeldMethod {
  typename Method<Scalar>::Pointer method;

  void apply(std::span<const Scalar> r, std::span<Scalar> z) const { method->apply(r, z); }
  [[nodiscard]] bool is_hermitian() const { return method->is_hermitian(); }
  [[nodiscard]] Summary summary() const { return method->summary(); }
  [[nodiscard]] HeldMethod refreshed(const SystemMatrix<Scalar>& system) const {
    return {method->refreshed(system)};
  }
};

}  // namespace septum::detail
