#pragma once

#include <memory>
#include <utility>
#include <vector>

#include <septum/decomposition/operator_base.hpp>
#include <septum/detail/mortar/mortar_api.hpp>
#include <septum/mortar/multipliers.hpp>

namespace septum {

template <ScalarType Scalar, Communicator Comm>
class MortarSolver;

/// The matrix of subdomains whose grids need not match, joined by the mortar method: A = Q^T K Q, where K
/// holds the subdomains' matrices and Q gives the inner nodes of each slave side from the other nodes, so
/// that the jump across the side is orthogonal to the multipliers. See docs/mortar.md.
///
///     septum::MortarOperator A(std::move(parts));
///     Eigen::VectorXd b = A.assemble(loads), x = Eigen::VectorXd::Zero(b.size());
///     septum::Report report = septum::MortarSolver(A).solve(b, x);
///     std::vector<Eigen::VectorXd> u = A.distribute(x);
///
/// Under MPI each rank passes any number of subdomains, none included, and they are numbered in the order of
/// the ranks. Their rows are numbered in the same order to give the global indices, and those of the inner
/// slave nodes stay unused. Copies of the operator share its matrices. One object serves one thread of the
/// caller at a time.
template <ScalarType Scalar, Communicator Comm = Serial>
class MortarOperator : public SparseOperator<Scalar, Comm> {
 public:
  /// Collective. With dual multipliers.
  template <SparseMatrixOf<Scalar> Matrix>
  explicit MortarOperator(std::vector<MortarSubdomain<Matrix>> parts,
                          const MortarOperatorOptions& options = {}, const Comm& comm = {})
      : MortarOperator(std::move(parts), options, DualMultipliers(), comm) {}

  /// Collective.
  template <SparseMatrixOf<Scalar> Matrix, MultiplierSpace Multipliers>
  MortarOperator(std::vector<MortarSubdomain<Matrix>> parts, const MortarOperatorOptions& options,
                 const Multipliers& multipliers, const Comm& comm = {})
      : MortarOperator(couple(parts, options, multipliers, detail::Comm(comm)), comm) {}

  /// On all ranks together.
  [[nodiscard]] GlobalIndex subdomain_count() const { return this->internals().shape().subdomain_count; }

  /// The role that a side of this rank's subdomain k has been given. An outer side counts as a master.
  [[nodiscard]] MortarRole role(int k, int side) const { return terms()->role(k, side); }

  /// Collective. The right-hand side Q^T f, given a load vector for each subdomain of this rank.
  template <ReadableVector<Scalar> Load = Vector<Scalar>>
  [[nodiscard]] Vector<Scalar> assemble(const std::vector<Load>& loads) const {
    return terms()->assemble(this->internals(), detail::views_of<Scalar>(loads));
  }

  /// Collective. Q x: the values in all rows of each subdomain of this rank.
  template <ReadableVector<Scalar> X>
  [[nodiscard]] std::vector<Vector<Scalar>> distribute(const X& x) const {
    return terms()->distribute(this->internals(), detail::const_view(x));
  }

  /// Collective. This rank's rows of B, where B u = 0 are the mortar conditions. A row holds the integral of
  /// (u_slave - u_master) psi for one multiplier psi and one field, and belongs to the slave's rank. The
  /// columns are the rows of all subdomains in turn.
  [[nodiscard]] Eigen::SparseMatrix<Scalar, Eigen::RowMajor> constraint_matrix() const {
    return terms()->constraint_matrix();
  }

  /// Collective. This rank's rows of Q, where u = Q x is what `distribute` returns and B Q = 0. The rows are
  /// those of this rank's subdomains in turn, and the columns are the entries of all ranks' vectors x in
  /// turn.
  [[nodiscard]] Eigen::SparseMatrix<Scalar, Eigen::RowMajor> switching_matrix() const {
    return terms()->switching_matrix(this->internals());
  }

  /// Collective. Takes new values of the matrices and conductivities, and keeps the masters and Q. All else
  /// in `parts` must be as before. Solvers keep the old values until they are refreshed too. After an error
  /// the operator is as it was.
  template <SparseMatrixOf<Scalar> Matrix>
  void refresh(std::vector<MortarSubdomain<Matrix>> parts) {
    auto& own = this->internals();
    terms_ = terms()->refresh(own, {parts, own.shape().team, own.comm()});
  }

  /// Collective. Becomes the operator that the same options and multipliers give for any other `parts`, and
  /// forgets a declared kernel. It couples a subdomain anew only if that or one of its masters has changed.
  /// Solvers keep the old grids until they regrid too. After an error the operator is as it was.
  template <SparseMatrixOf<Scalar> Matrix>
  void regrid(std::vector<MortarSubdomain<Matrix>> parts) {
    const auto& own = this->internals();
    auto [next, matrix] = terms()->regrid(own, {parts, own.shape().team, own.comm()});
    *this = MortarOperator(std::move(matrix), std::move(next), this->communicator());
  }

 private:
  using Terms = detail::SharedMortarTerms<Scalar>;

  MortarOperator(const Terms& terms, const Comm& comm)
      : MortarOperator(terms->make_operator(), terms, comm) {}
  MortarOperator(std::unique_ptr<detail::AbstractOperator<Scalar>> matrix, Terms terms, const Comm& comm)
      : SparseOperator<Scalar, Comm>(std::move(matrix), comm), terms_(std::move(terms)) {}

  static Terms couple(auto& parts, const MortarOperatorOptions& options, const auto& multipliers,
                      const detail::Comm& comm) {
    const detail::Team team = detail::checked_mortar_team(options, comm);
    const auto basis = [multipliers](const DenseMatrix<double>& mass) { return multipliers.basis(mass); };
    return detail::MakeMortarTerms<Scalar>::run({parts, team, comm}, options, basis, team, comm);
  }

  [[nodiscard]] const Terms& terms() const {
    detail::unless_moved(terms_);
    return terms_;
  }

  friend MortarSolver<Scalar, Comm>;
  Terms terms_;
};

template <SparseMatrixType Matrix, Communicator Comm = Serial>
MortarOperator(std::vector<MortarSubdomain<Matrix>>, const MortarOperatorOptions& = {}, const Comm& = {})
    -> MortarOperator<typename MatrixTraits<Matrix>::Scalar, Comm>;

template <SparseMatrixType Matrix, MultiplierSpace Multipliers, Communicator Comm = Serial>
MortarOperator(std::vector<MortarSubdomain<Matrix>>, const MortarOperatorOptions&, const Multipliers&,
               const Comm& = {}) -> MortarOperator<typename MatrixTraits<Matrix>::Scalar, Comm>;

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/mortar/mortar_terms.hpp>
#endif
