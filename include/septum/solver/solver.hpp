#pragma once

#include <memory>
#include <utility>

#include <septum/decomposition/assembled_operator.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/krylov/solver_base.hpp>
#include <septum/schwarz/schwarz.hpp>
#include <septum/solver/engines.hpp>

namespace septum {

struct SolverOptions {
  KrylovOptions krylov = {};
  /// For a subassembled operator.
  BddcOptions bddc = {};
  /// For an assembled operator or a bare matrix.
  SchwarzOptions schwarz = {};
  KrylovMethod krylov_method = KrylovMethod::automatic;
  Reuse reuse = {};
};

namespace detail {

/// A tolerance in the preconditioned norm is defined by the method itself, which is then not rounded unasked.
inline BddcOptions bddc_options(const SolverOptions& options) {
  BddcOptions bddc = options.bddc;
  if (bddc.precision == Precision::automatic && options.krylov.norm == Norm::preconditioned)
    bddc.precision = Precision::single;
  return bddc;
}

}  // namespace detail

/// The fastest way to solve A x = b many times, with every choice made for you.
///
///     septum::Solver solver(A);
///     septum::Report report = solver.solve(b, x);
///
/// A subassembled operator gets BDDC on the interface, with as many levels as pay. An assembled one, or a
/// bare sparse matrix, gets Schwarz, and a direct solve if it is small. The iteration is CG where the matrix
/// allows it, else GMRES. The constructors are collective; `solve`, `solve_columns`, `refresh` and `summary`
/// are in the base class.
template <ScalarType Scalar, Communicator Comm = Serial>
class Solver : public detail::SolverBase<Scalar, Comm> {
 public:
  /// `parts` are as for Bddc.
  template <class... Parts>
  explicit Solver(const SubassembledOperator<Scalar, Comm>& A, const SolverOptions& options = {},
                  const Parts&... parts)
      : Solver::SolverBase(options.krylov,
                           std::make_unique<detail::BddcEngine<Scalar, Comm>>(
                               detail::Access::internals(A),
                               detail::BddcRecipe<Scalar>(detail::bddc_options(options), parts...),
                               options.krylov_method, options.reuse)) {}

  /// `parts` are as for Schwarz.
  template <class... Parts>
  explicit Solver(const AssembledOperator<Scalar, Comm>& A, const SolverOptions& options = {},
                  const Parts&... parts)
      : Solver(A, Schwarz<Scalar, Comm>(A, options.schwarz, parts...), options) {}

  template <SparseMatrixType Matrix, class... Parts>
    requires std::same_as<Comm, Serial>
  explicit Solver(const Matrix& A, const SolverOptions& options = {}, const Parts&... parts)
      : Solver(AssembledOperator<Scalar>(A), options, parts...) {}

  /// Either operator with a preconditioner of your choice, such as Schwarz on a subassembled one.
  template <Preconditioner<Scalar> Inverse>
  Solver(const detail::OperatorBase<Scalar, Comm>& A, Inverse M, const SolverOptions& options = {})
      : Solver::SolverBase(options.krylov, std::make_unique<detail::WholeEngine<Scalar, Comm, Inverse>>(
                                               detail::Access::internals(A), std::move(M),
                                               options.krylov_method, options.reuse)) {}

  using Solver::SolverBase::refresh;

  /// For a Solver that was built from a bare matrix.
  template <SparseMatrixType Matrix>
    requires std::same_as<Comm, Serial>
  void refresh(const Matrix& A) {
    refresh(AssembledOperator<Scalar>(A));
  }
};

template <SparseMatrixType Matrix, class... Parts>
Solver(const Matrix&, const SolverOptions& = {}, const Parts&...) -> Solver<detail::ScalarOf<Matrix>>;

}  // namespace septum
