#pragma once

#include <memory>
#include <utility>
#include <vector>

#include <septum/krylov/solver_base.hpp>
#include <septum/mortar/mortar_engine.hpp>
#include <septum/mortar/mortar_operator.hpp>

namespace septum {

/// Solves with a MortarOperator whose subdomain matrices are Hermitian and positive semidefinite: CG on the
/// sides, with BDDC or with a preconditioner of Pennacchio and Simoncini, Substructuring preconditioners for
/// the bidomain extracellular potential problem. See docs/mortar.md.
///
///     septum::MortarSolver solver(A);
///     septum::Report report = solver.solve(b, x);
///
/// It is used like Solver. It is also a Preconditioner, for a Krylov method of your own. All calls but the
/// accessors are collective.
template <ScalarType Value, Communicator Comm = Serial>
class MortarSolver : public detail::SolverBase<Value, Comm> {
 public:
  using Scalar = Value;

  explicit MortarSolver(const MortarOperator<Value, Comm>& A, const MortarSolverOptions& options = {})
      : MortarSolver(options.krylov, SetUp(detail::Access::internals(A), A.terms(), options, nullptr)) {}

  /// For MortarMethod::p3. `auxiliary` holds the subdomains of A on coarse grids, with the same sides.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Value>
  MortarSolver(const MortarOperator<Value, Comm>& A, std::vector<MortarSubdomain<Matrix>> auxiliary,
               const MortarSolverOptions& options = {.method = MortarMethod::p3})
      : MortarSolver(options.krylov, SetUp(detail::Access::internals(A), A.terms(), options,
                                           bases_of(std::move(auxiliary), A, options))) {}

  /// z = M r: the preconditioner alone, on all unknowns.
  template <ReadableVector<Scalar> R, WritableVector<Scalar> Z>
  void apply(const R& r, Z&& z) const {
    detail::collectively(internals().matrix().comm(), [&] {
      detail::check_vectors(owned_size(), "r", detail::const_view(r), "z", detail::const_view(z));
    });
    internals().apply(detail::const_view(r), detail::view(z));
  }

  /// Becomes the solver that the same options and auxiliary grids give for `A`, which must have the geometry
  /// and the pattern of the operator so far. Keeps the symbolic work. After an error it is as it was.
  void refresh(const MortarOperator<Scalar, Comm>& A) {
    own().refresh(A, A.terms(), internals().auxiliary());
  }

  /// The same with new auxiliary grids, for MortarMethod::p3.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Scalar>
  void refresh(const MortarOperator<Scalar, Comm>& A, std::vector<MortarSubdomain<Matrix>> auxiliary) {
    own().refresh(A, A.terms(), bases_of(std::move(auxiliary), A, internals().options()));
  }

  [[nodiscard]] int owned_size() const { return internals().matrix().owned_size(); }
  [[nodiscard]] static bool is_hermitian() { return true; }

 private:
  using Engine = detail::MortarEngine<Scalar, Comm>;
  using SetUp = detail::MortarSetUp<Scalar, Comm>;

  MortarSolver(const KrylovOptions& krylov, SetUp set_up)
      : MortarSolver::SolverBase(krylov, std::make_unique<Engine>(std::move(set_up))) {}

  [[nodiscard]] Engine& own() const { return static_cast<Engine&>(this->engine()); }
  [[nodiscard]] const SetUp& internals() const { return own().set_up(); }

  template <SparseMatrixType Matrix>
  static typename SetUp::Auxiliary bases_of(std::vector<MortarSubdomain<Matrix>> parts,
                                            const MortarOperator<Scalar, Comm>& A,
                                            const MortarSolverOptions& options) {
    const auto& a = detail::Access::internals(A).matrix();
    try {
      return SetUp::auxiliary_bases({std::move(parts), a.block_size(), a.team(), a.comm()}, a, *A.terms(),
                                    options);
    } catch (const Error&) {
      detail::rethrow_after("auxiliary grids: ");
    }
  }

  friend detail::Access;
};

}  // namespace septum
