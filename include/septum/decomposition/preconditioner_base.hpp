#pragma once

#include <memory>
#include <utility>

#include <septum/comm/vector_space.hpp>
#include <septum/core/summary.hpp>
#include <septum/decomposition/operator_base.hpp>

namespace septum::detail {

/// What septum's preconditioners have in common. Each keeps what it needs of its operator, can be moved, and
/// serves one thread of the caller at a time.
template <ScalarType Value, class Internals>
class PreconditionerBase {
 public:
  using Scalar = Value;

  /// Collective. z = M r
  template <ReadableVector<Scalar> R, WritableVector<Scalar> Z>
  void apply(const R& r, Z&& z) const {
    collectively(internals().matrix().comm(),
                 [&] { check_vectors(owned_size(), "r", const_view(r), "z", const_view(z)); });
    internals().apply(const_view(r), view(z));
  }

  /// Collective. Becomes the preconditioner that the same options and parts give for `A`, which must have the
  /// pattern of the operator so far. Keeps the symbolic work. After an error it is as it was.
  template <Communicator Comm>
  void refresh(const OperatorBase<Scalar, Comm>& A)
    requires requires(const Internals& old) {
      old.matrix().check_same_pattern(Access::internals(A).matrix());
    }
  {
    const SystemMatrix<Scalar, Comm>& system = Access::internals(A);
    internals().matrix().check_same_pattern(system.matrix());
    internals() = internals().refreshed(system);
  }

  [[nodiscard]] int owned_size() const { return internals().matrix().owned_size(); }

  /// Whether M = M^H, which CG needs.
  [[nodiscard]] bool is_hermitian() const { return internals().is_hermitian(); }

  [[nodiscard]] Summary summary() const { return internals().summary(); }

 protected:
  template <class System, class Recipe>
  PreconditionerBase(const System& system, Recipe recipe)
      : internals_(std::make_unique<Internals>(system, std::move(recipe))) {}

 private:
  friend Access;
  [[nodiscard]] Internals& internals() const { return unless_moved(internals_); }

  std::unique_ptr<Internals> internals_;
};

}  // namespace septum::detail
