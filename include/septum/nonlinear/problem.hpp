#pragma once

#include <functional>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>

#include <septum/krylov/operands.hpp>

namespace septum {

/// F(x) = 0, on the `owned_size()` entries that this rank owns. `residual(x, f)` sets f = F(x), with a NaN
/// where x is out of bounds. The optional members are:
///
/// - `jacobian(x)`: a LinearOperator for F'(x), by value or by reference. Newton and jac-low need it.
/// - `preconditioner(J)` or `preconditioner()`: a Preconditioner for the last Jacobian, likewise.
/// - `communicator()` and `threads()`, as for a LinearOperator; and `Scalar`, if that is not double.
template <class P, class Scalar>
concept NonlinearProblem = requires(P& problem, std::span<const Scalar> x, std::span<Scalar> f) {
  problem.residual(x, f);
  { problem.owned_size() } -> std::convertible_to<GlobalIndex>;
};

namespace detail {

template <class Problem>
struct ProblemScalar {
  using Type = double;
};

template <class Problem>
  requires requires { typename Problem::Scalar; }
struct ProblemScalar<Problem> {
  using Type = typename Problem::Scalar;
};

template <class Problem, class Scalar>
concept HasJacobian = requires(Problem& problem, std::span<const Scalar> x) { problem.jacobian(x); };

template <class Problem, class Scalar>
concept HasPreconditioner =
    requires(Problem& problem) { problem.preconditioner(); } ||
    requires(Problem& problem,
             const std::remove_cvref_t<decltype(problem.jacobian(std::span<const Scalar>()))>& j) {
      problem.preconditioner(j);
    };

/// Owns a value, and refers to a reference.
template <class T>
std::shared_ptr<const std::remove_cvref_t<T>> hold(T&& object) {
  if constexpr (std::is_lvalue_reference_v<T>) {
    return {std::shared_ptr<void>(), &object};
  } else {
    return std::make_shared<const std::remove_cvref_t<T>>(std::forward<T>(object));
  }
}

/// A user's problem with its types erased. What it lacks is empty.
template <ScalarType Scalar, Communicator Comm>
struct ErasedProblem {
  using ConstView = std::span<const Scalar>;

  struct Operand {
    LinearMap<Scalar> apply;
    bool hermitian = true;
    const NullSpace<Scalar, Comm>* kernel = nullptr;
    std::shared_ptr<const void> object = {};
  };

  VectorSpace<Scalar, Comm> space;
  LinearMap<Scalar> residual;
  std::function<Operand(ConstView x)> jacobian;
  /// Given the last Jacobian, if there are any.
  std::function<Operand(const Operand& jacobian)> preconditioner;

  template <NonlinearProblem<Scalar> Problem>
  explicit ErasedProblem(Problem& problem)
      : space(space_of<Scalar>(problem)),
        residual([&problem](ConstView x, std::span<Scalar> f) { problem.residual(x, f); }) {
    static_assert(
        HasJacobian<Problem, Scalar> || !requires {
          requires std::is_member_function_pointer_v<decltype(&Problem::jacobian)>;
        }, "jacobian must take a std::span<const Scalar>");
    static_assert(
        HasPreconditioner<Problem, Scalar> || !requires {
          requires std::is_member_function_pointer_v<decltype(&Problem::preconditioner)>;
        }, "preconditioner must take nothing, or a const reference to what jacobian(x) returns");
    if constexpr (requires { problem.preconditioner(); }) {
      preconditioner = [&problem](const Operand&) {
        return erase_preconditioner(hold(problem.preconditioner()), problem);
      };
    }
    if constexpr (HasJacobian<Problem, Scalar>) {
      using Jacobian = std::remove_cvref_t<decltype(problem.jacobian(ConstView()))>;
      static_assert(LinearOperator<Jacobian, Scalar>,
                    "jacobian(x) must return a LinearOperator; wrap a matrix in septum::AssembledOperator");
      jacobian = [&problem](ConstView x) { return erase_jacobian(hold(problem.jacobian(x)), problem); };
      if constexpr (requires(const Jacobian& j) { problem.preconditioner(j); }) {
        preconditioner = [&problem](const Operand& j) {
          return erase_preconditioner(
              hold(problem.preconditioner(*static_cast<const Jacobian*>(j.object.get()))), problem);
        };
      }
    }
  }

 private:
  /// A Jacobian is Hermitian only if it says so.
  template <class Jacobian, class Problem>
  static Operand erase_jacobian(std::shared_ptr<const Jacobian> j, const Problem& problem) {
    collectively(communicator_of(problem), [&] {
      if (std::cmp_equal(j->owned_size(), problem.owned_size())) return;
      fail("the Jacobian has ", j->owned_size(), " rows where the problem has ", problem.owned_size());
    });
    Operand operand{map_of<Scalar>(*j), false};
    if constexpr (requires { j->is_hermitian(); }) operand.hermitian = j->is_hermitian();
    if constexpr (requires { Access::internals(*j).kernel(); })
      operand.kernel = &Access::internals(*j).kernel();
    operand.object = std::move(j);
    return operand;
  }

  template <class Inverse, class Problem>
  static Operand erase_preconditioner(std::shared_ptr<const Inverse> m, const Problem& problem) {
    static_assert(Preconditioner<Inverse, Scalar>, "preconditioner must return a Preconditioner");
    check_preconditioner_size(*m, space_of<Scalar>(problem));
    Operand operand{map_of<Scalar>(*m), may_be_hermitian(*m)};
    operand.object = std::move(m);
    return operand;
  }
};

}  // namespace detail
}  // namespace septum
