#pragma once

#include <functional>
#include <memory>
#include <optional>

#include <septum/decomposition/assembled_operator.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/detail/dual_primal/dual_primal_api.hpp>
#include <septum/schwarz/options.hpp>

namespace septum {
struct SolverOptions;
}  // namespace septum

namespace septum::detail {

template <ScalarType Scalar>
struct MakeBddcSolver {
  static std::unique_ptr<AbstractSolver<Scalar>> run(const AbstractOperator<Scalar>& a,
                                                     BddcConfig<Scalar> config, const SolverOptions& options);
};

/// For an assembled matrix: the method that suits it, or Schwarz if its options are set.
template <ScalarType Scalar>
struct MakeChosenSolver {
  static std::unique_ptr<AbstractSolver<Scalar>> run(const AbstractOperator<Scalar>& a,
                                                     const SolverOptions& options);
};

/// The same for another library's iteration, and for any operator. Large subdomains are cut.
template <ScalarType Scalar>
struct MakeChosenPreconditioner {
  static std::unique_ptr<AbstractPreconditioner<Scalar>> run(const AbstractOperator<Scalar>& a,
                                                             const BddcOptions& bddc,
                                                             const SchwarzOptions& schwarz);
};

/// A preconditioner that a Solver owns, with its type erased. Both functions describe it as it is at the
/// time.
template <ScalarType Scalar>
struct OwnedPreconditioner {
  std::function<ErasedMap<Scalar>()> erased;
  /// Empty if it has no summary.
  std::function<Summary()> summary;

  template <class Inverse>
  explicit OwnedPreconditioner(const std::shared_ptr<Inverse>& m)
      : erased([m] { return erased_map<Scalar>(*m); }) {
    if constexpr (requires {
                    { m->summary() } -> std::same_as<Summary>;
                  })
      summary = [m] { return m->summary(); };
  }
};

template <ScalarType Scalar>
struct MakePreconditionedSolver {
  static std::unique_ptr<AbstractSolver<Scalar>> run(const AbstractOperator<Scalar>& a,
                                                     OwnedPreconditioner<Scalar> m,
                                                     const SolverOptions& options);
};

/// Calls m.refresh(A). If that names the type Operator, it gets a copy of A with this type.
template <class Operator, class Inverse, class Base>
void refresh_as([[maybe_unused]] Inverse& m, [[maybe_unused]] const Base& A) {
  if constexpr (requires { m.refresh(A); }) {
    m.refresh(A);
  } else if constexpr (requires(const Operator& typed) { m.refresh(typed); }) {
    m.refresh(Access::make<Operator>(A));
  } else {
    fail(
        "your preconditioner has no member refresh(A) for this operator; give it one, or build a new Solver");
  }
}

template <ScalarType Scalar, Communicator Policy, class Inverse>
void refresh_preconditioner(Inverse& m, const SparseOperator<Scalar, Policy>& A) {
  Access::internals(A).shape().assembled ? refresh_as<AssembledOperator<Scalar, Policy>>(m, A)
                                         : refresh_as<SubassembledOperator<Scalar, Policy>>(m, A);
}

}  // namespace septum::detail
