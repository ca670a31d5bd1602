#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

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
class MortarSolver {
 public:
  using Scalar = Value;

  explicit MortarSolver(const MortarOperator<Value, Comm>& A, const MortarSolverOptions& options = {})
      : MortarSolver(options, A, std::nullopt) {}

  /// For MortarMethod::p3. `auxiliary` holds the subdomains of A on coarse grids, with the same sides.
  template <SparseMatrixOf<Value> Matrix>
  MortarSolver(const MortarOperator<Value, Comm>& A, std::vector<MortarSubdomain<Matrix>> auxiliary,
               const MortarSolverOptions& options = {.method = MortarMethod::p3})
      : MortarSolver(options, A, grids_of(auxiliary, A)) {}

  /// \name As in Solver
  /// \{
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x) {
    return solve(b, x, krylov_);
  }
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x, const KrylovOptions& options) {
    return internals().solver().solve(detail::const_view(b), detail::view(x), options);
  }
  std::vector<Report> solve_columns(const Eigen::Ref<const DenseMatrix<Scalar>>& B,
                                    Eigen::Ref<DenseMatrix<Scalar>> X) {
    return solve_columns(B, X, krylov_);
  }
  std::vector<Report> solve_columns(const Eigen::Ref<const DenseMatrix<Scalar>>& B,
                                    Eigen::Ref<DenseMatrix<Scalar>> X, const KrylovOptions& options) {
    return internals().solver().solve_columns(B, X, options);
  }
  [[nodiscard]] Summary summary() const { return internals().solver().summary(); }
  [[nodiscard]] KrylovMethod krylov_method() const { return internals().solver().method(); }
  /// \}

  /// z = M r: the preconditioner alone, on all unknowns.
  template <ReadableVector<Scalar> R, WritableVector<Scalar> Z>
  void apply(const R& r, Z&& z) const {
    detail::collectively(internals().source().comm(), [&] {
      detail::check_vectors<Scalar>(owned_size(), "r", detail::const_view(r), "z", detail::const_view(z));
    });
    internals().apply(detail::const_view(r), detail::view(z));
  }

  /// Becomes the solver that the same options and auxiliary grids give for `A`, which must have the geometry
  /// and the pattern of the operator so far. Keeps the symbolic work. After an error it is as it was.
  void refresh(const MortarOperator<Scalar, Comm>& A) {
    internals().refresh_from(detail::Access::internals(A), A.terms(), std::nullopt);
  }

  /// The same with new auxiliary grids, for MortarMethod::p3.
  template <SparseMatrixOf<Scalar> Matrix>
  void refresh(const MortarOperator<Scalar, Comm>& A, std::vector<MortarSubdomain<Matrix>> auxiliary) {
    internals().refresh_from(detail::Access::internals(A), A.terms(), grids_of(auxiliary, A));
  }

  /// Becomes the solver for `A`, in which any subdomains may have other grids or values. Those whose matrix,
  /// nodes and sides are exactly as before keep their factors and Schur complements, also under new numbers.
  /// It is not for MortarMethod::p3. After an error the solver is as it was.
  void regrid(const MortarOperator<Scalar, Comm>& A) {
    internals_ = internals().regridded(detail::Access::internals(A), A.terms());
  }

  [[nodiscard]] int owned_size() const { return detail::count(internals().source().shape().owned_indices); }
  [[nodiscard]] static bool is_hermitian() { return true; }

 private:
  MortarSolver(const MortarSolverOptions& options, const MortarOperator<Scalar, Comm>& A,
               detail::AuxiliaryGrids<Scalar> grids)
      : krylov_(options.krylov),
        internals_(detail::MakeMortarSolver<Scalar>::run(detail::Access::internals(A), A.terms(),
                                                         std::move(grids), options)) {}

  static detail::MortarParts<Scalar> grids_of(auto& parts, const MortarOperator<Scalar, Comm>& A) {
    const auto& a = detail::Access::internals(A);
    return detail::on_auxiliary_grids(
        [&] { return detail::MortarParts<Scalar>(parts, a.shape().team, a.comm()); });
  }

  friend detail::Access;
  [[nodiscard]] auto& internals() const { return detail::unless_moved(internals_); }

  KrylovOptions krylov_;
  std::unique_ptr<detail::AbstractMortarSolver<Scalar>> internals_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/mortar/mortar_engine.hpp>
#endif
