#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <vector>

#include <septum/core/concepts.hpp>
#include <septum/core/report.hpp>
#include <septum/detail/decomposition/operator_api.hpp>
#include <septum/krylov/options.hpp>

// What the public solvers and Krylov functions see of their implementation.
namespace septum::detail {

/// Engine, which implements and describes these members, without its definition.
template <ScalarType Scalar>
class AbstractSolver {
 public:
  virtual ~AbstractSolver() = default;
  virtual Report solve(std::span<const Scalar> b, std::span<Scalar> x, const KrylovOptions& options) = 0;
  virtual std::vector<Report> solve_columns(const Eigen::Ref<const DenseMatrix<Scalar>>& b,
                                            Eigen::Ref<DenseMatrix<Scalar>> x,
                                            const KrylovOptions& options) = 0;
  virtual void refresh(const AbstractOperator<Scalar>& a, const std::function<void()>& first,
                       Refresh how) = 0;
  virtual void precondition(std::span<const Scalar> r, std::span<Scalar> z) const = 0;
  virtual void monitor_shared_steps() = 0;
  [[nodiscard]] virtual std::vector<GlobalIndex> homes() const = 0;
  [[nodiscard]] virtual Summary summary() const = 0;
  [[nodiscard]] virtual KrylovMethod method() const = 0;
};

template <class Operator>
auto communicator_of(const Operator& a) {
  if constexpr (requires { a.communicator(); }) {
    return a.communicator();
  } else {
    return Serial();
  }
}

/// Where the vectors of an operator lie, and which threads work on them.
struct VectorLayout {
  Comm comm;
  Team team;
  int size;
};

template <class Operator>
VectorLayout layout_of(const Operator& a) {
  VectorLayout layout{Comm(communicator_of(a)), Team(), local_size(a.owned_size())};
  if constexpr (requires { a.threads(); }) layout.team = Team(a.threads());
  return layout;
}

/// An operator or a preconditioner, the user's or septum's, with its type erased. It refers to the object.
template <ScalarType Scalar>
struct ErasedMap {
  LinearMap<Scalar> apply;
  /// What its `is_hermitian()` says, if it has one.
  std::optional<bool> hermitian = {};
  /// What its `owned_size()` says, if it has one.
  std::optional<GlobalIndex> size = {};
  /// Null unless it is one of septum's operators.
  const AbstractOperator<Scalar>* matrix = nullptr;
};

/// septum's own objects are applied past their public checks, each of which costs a reduction.
template <ScalarType Scalar, class Object>
ErasedMap<Scalar> erased_map(const Object& object) {
  ErasedMap<Scalar> erased{[&object](std::span<const Scalar> x, std::span<Scalar> y) {
    if constexpr (requires { Access::internals(object).apply(x, y); }) {
      Access::internals(object).apply(x, y);
    } else {
      object.apply(x, y);
    }
  }};
  if constexpr (requires { object.is_hermitian(); }) erased.hermitian = object.is_hermitian();
  if constexpr (requires { object.owned_size(); }) erased.size = object.owned_size();
  if constexpr (requires { Access::internals(object).shape(); }) erased.matrix = &Access::internals(object);
  return erased;
}

/// Collective.
template <ScalarType Scalar>
void check_preconditioner_size(const ErasedMap<Scalar>& m, const Comm& comm, int size) {
  if (!m.size) return;
  collectively(comm, [&] {
    if (*m.size == size) return;
    fail("the preconditioner has ", *m.size, " rows where the operator has ", size,
         "; it was built for another operator");
  });
}

template <ScalarType Scalar>
struct KrylovSolve {
  static_assert(require_scalar<Scalar>());

  /// Collective.
  static Report run(KrylovMethod method, const VectorLayout& layout, const ErasedMap<Scalar>& a,
                    const ErasedMap<Scalar>& m, std::span<const Scalar> b, std::span<Scalar> x,
                    const KrylovOptions& options);
};

}  // namespace septum::detail
