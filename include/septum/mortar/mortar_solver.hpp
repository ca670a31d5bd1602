#pragma once

#include <utility>
#include <vector>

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
/// It is also a Preconditioner, for a Krylov method of your own. All calls but the accessors are collective.
/// It keeps what it needs of A, can be moved, and serves one thread of the caller at a time.
template <ScalarType Value, Communicator Comm = Serial>
class MortarSolver {
 public:
  using Scalar = Value;

  explicit MortarSolver(const MortarOperator<Value, Comm>& A, const MortarSolverOptions& options = {})
      : internals_(detail::Access::internals(A), A.terms_, options, nullptr) {}

  /// For MortarMethod::p3. `auxiliary` holds the subdomains of A on coarse grids, with the same sides.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Value>
  MortarSolver(const MortarOperator<Value, Comm>& A, std::vector<MortarSubdomain<Matrix>> auxiliary,
               const MortarSolverOptions& options = {.method = MortarMethod::p3})
      : internals_(detail::Access::internals(A), A.terms_, options,
                   bases_of(std::move(auxiliary), A, options)) {}

  /// Starts from x. If A has a kernel, the returned x is orthogonal to it. Bad arguments throw and leave x as
  /// it was; failure to converge is a status in the report.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x) {
    return solve(b, x, internals_.options().krylov);
  }

  /// The same with other options for this one solve.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x, const KrylovOptions& options) {
    return internals_.solve(detail::const_view(b), detail::view(x), options);
  }

  /// z = M r: the preconditioner alone, on all unknowns.
  template <ReadableVector<Scalar> R, WritableVector<Scalar> Z>
  void apply(const R& r, Z&& z) const {
    detail::collectively(internals_.matrix().comm(), [&] {
      detail::check_vectors(owned_size(), "r", detail::const_view(r), "z", detail::const_view(z));
    });
    internals_.apply(detail::const_view(r), detail::view(z));
  }

  /// Becomes the solver that the same options and auxiliary grids give for `A`, which must have the geometry
  /// and the pattern of the operator so far. Keeps the symbolic work. After an error it is as it was.
  void refresh(const MortarOperator<Scalar, Comm>& A) {
    internals_ = internals_.refreshed(detail::Access::internals(A), A.terms_, internals_.auxiliary());
  }

  /// The same with new auxiliary grids, for MortarMethod::p3.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Scalar>
  void refresh(const MortarOperator<Scalar, Comm>& A, std::vector<MortarSubdomain<Matrix>> auxiliary) {
    internals_ = internals_.refreshed(detail::Access::internals(A), A.terms_,
                                      bases_of(std::move(auxiliary), A, internals_.options()));
  }

  [[nodiscard]] int owned_size() const { return internals_.matrix().owned_size(); }
  [[nodiscard]] static bool is_hermitian() { return true; }
  [[nodiscard]] Summary summary() const { return internals_.summary(); }

 private:
  using Engine = detail::MortarEngine<Scalar, Comm>;

  template <SparseMatrixType Matrix>
  static typename Engine::Auxiliary bases_of(std::vector<MortarSubdomain<Matrix>> parts,
                                             const MortarOperator<Scalar, Comm>& A,
                                             const MortarSolverOptions& options) {
    const auto& a = detail::Access::internals(A).matrix();
    try {
      return Engine::auxiliary_bases({std::move(parts), a.block_size(), a.team(), a.comm()}, a, *A.terms_,
                                     options);
    } catch (const Error&) {
      detail::throw_decoded(detail::encode(std::current_exception()).insert(1, "auxiliary grids: "));
    }
  }

  friend detail::Access;
  Engine internals_;
};

}  // namespace septum
