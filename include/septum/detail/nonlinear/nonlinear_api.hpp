#pragma once

#include <functional>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>

#include <septum/detail/krylov/krylov_api.hpp>
#include <septum/nonlinear/options.hpp>
#include <septum/nonlinear/problem.hpp>

namespace septum::detail {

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
template <ScalarType Scalar>
struct ErasedProblem {
  using ConstView = std::span<const Scalar>;

  /// A Jacobian or a preconditioner, with the object behind it.
  struct Linear : ErasedMap<Scalar> {
    std::shared_ptr<const void> object = {};
  };

  VectorLayout layout;
  LinearMap<Scalar> residual;
  std::function<Linear(ConstView x)> jacobian;
  /// Given the last Jacobian, if there are any.
  std::function<Linear(const Linear& jacobian)> preconditioner;

  template <NonlinearProblem<Scalar> Problem>
  explicit ErasedProblem(Problem& problem)
      : layout(layout_of(problem)),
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
      preconditioner = [&problem](const Linear&) { return erase(hold(problem.preconditioner())); };
    }
    if constexpr (HasJacobian<Problem, Scalar>) {
      using Jacobian = std::remove_cvref_t<decltype(problem.jacobian(ConstView()))>;
      static_assert(LinearOperator<Jacobian, Scalar>,
                    "jacobian(x) must return a LinearOperator; wrap a matrix in septum::AssembledOperator");
      jacobian = [&problem](ConstView x) { return erase(hold(problem.jacobian(x))); };
      if constexpr (requires(const Jacobian& j) { problem.preconditioner(j); }) {
        preconditioner = [&problem](const Linear& j) {
          return erase(hold(problem.preconditioner(*static_cast<const Jacobian*>(j.object.get()))));
        };
      }
    }
  }

 private:
  template <class Object>
  static Linear erase(std::shared_ptr<const Object> object) {
    static_assert(Preconditioner<Object, Scalar>, "preconditioner must return a Preconditioner");
    Linear erased{erased_map<Scalar>(*object), object};
    // One of septum's Jacobians may add a term to a matrix, and then has the null space of that matrix.
    if constexpr (requires { Access::internals(*object).linear_part(); })
      erased.matrix = &Access::internals(*object).linear_part();
    return erased;
  }
};

/// NonlinearEngine, which implements and describes these members, without its definition.
template <ScalarType Scalar>
class AbstractNonlinearSolver {
 public:
  static_assert(require_scalar<Scalar>());

  /// Collective. Throws unless the options suit the problem.
  static std::unique_ptr<AbstractNonlinearSolver> make(ErasedProblem<Scalar> problem,
                                                       const NonlinearOptions& options);
  virtual ~AbstractNonlinearSolver() = default;
  virtual NonlinearReport solve(std::span<Scalar> x, NonlinearOptions options) = 0;
  virtual void set_kernel(const DenseMatrix<Scalar>& modes) = 0;
};

}  // namespace septum::detail
