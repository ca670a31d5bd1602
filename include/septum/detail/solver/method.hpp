#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/detail/krylov/engine.hpp>
#include <septum/detail/solver/interface_solve.hpp>
#include <septum/detail/solver/refresh_policy.hpp>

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
  /// Whether it computes in single precision, and so is not quite linear.
  [[nodiscard]] virtual bool rounds() const { return false; }
  [[nodiscard]] virtual Summary summary() const = 0;

  /// As in Engine.
  [[nodiscard]] virtual std::vector<GlobalIndex> homes() const { return {}; }

  /// For new values on the same pattern.
  [[nodiscard]] virtual Pointer refreshed(const SystemMatrix<Scalar>& system) const = 0;

  /// As in Engine.
  [[nodiscard]] virtual int patience() const { return 0; }

  [[nodiscard]] virtual RefreshCosts refresh_costs() const { return {}; }

  /// A method with which it is worth going on, or null.
  [[nodiscard]] virtual Pointer stronger(const Setback& /*setback*/) const { return nullptr; }

  /// As Report::cause, once `stronger` has found nothing.
  [[nodiscard]] virtual std::string_view cause_of_failure() const { return {}; }
};

/// Chooses the method for a system that another method has derived.
template <ScalarType Scalar>
using MethodChooser = std::function<typename Method<Scalar>::Pointer(const SystemMatrix<Scalar>&)>;

/// Such a system, with its own equilibration and the method for it.
template <ScalarType Scalar>
class InnerMethod {
 public:
  InnerMethod(const SystemMatrix<Scalar>& system, const MethodChooser<Scalar>& choose)
      : system_(system, Units::equilibrated), method_(choose(system_.working())) {}

  /// z = M r
  void apply(std::span<const Scalar> r, std::span<Scalar> z) const {
    system_.apply_as_given([&](std::span<const Scalar> v, std::span<Scalar> y) { method_->apply(v, y); }, r,
                           z);
  }

  [[nodiscard]] const SystemMatrix<Scalar>& system() const { return system_.given(); }
  [[nodiscard]] const Method<Scalar>& method() const { return *method_; }

  /// Returns whether it has become stronger.
  bool strengthen(const Setback& setback) {
    auto next = method_->stronger(setback);
    if (!next) return false;
    method_ = std::move(next);
    return true;
  }

 private:
  ScaledSystem<Scalar> system_;
  typename Method<Scalar>::Pointer method_;
};

/// Forwards to another method what a derived class does not change.
template <ScalarType Scalar>
class WrappedMethod : public Method<Scalar> {
 public:
  void apply(std::span<const Scalar> r, std::span<Scalar> z) const final { inner_->apply(r, z); }
  [[nodiscard]] InterfaceSolve<Scalar>* on_interface() const final { return inner_->on_interface(); }
  [[nodiscard]] bool is_hermitian() const final { return inner_->is_hermitian(); }
  [[nodiscard]] bool rounds() const final { return inner_->rounds(); }
  [[nodiscard]] std::string_view cause_of_failure() const override { return inner_->cause_of_failure(); }
  [[nodiscard]] std::vector<GlobalIndex> homes() const final { return inner_->homes(); }
  [[nodiscard]] RefreshCosts refresh_costs() const final { return inner_->refresh_costs(); }
  [[nodiscard]] Summary summary() const override { return inner_->summary(); }

 protected:
  explicit WrappedMethod(typename Method<Scalar>::Pointer inner) : inner_(std::move(inner)) {}
  [[nodiscard]] const Method<Scalar>& inner() const { return *inner_; }

 private:
  typename Method<Scalar>::Pointer inner_;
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
