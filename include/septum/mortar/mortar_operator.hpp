#pragma once

#include <bit>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/mortar/mortar_terms.hpp>

namespace septum {

template <ScalarType Scalar, Communicator Comm>
class MortarSolver;

namespace detail {

/// Collective. Checks the options, and returns the threads that they ask for.
template <Communicator Comm>
Team team_for(const MortarOperatorOptions& options, const Comm& comm) {
  if (!same_on_all_ranks(comm, options.master, std::bit_cast<std::int64_t>(options.tolerance)))
    fail("the ranks gave different values of master or tolerance");
  if (!(options.tolerance >= 0 && options.tolerance <= 0.1))
    fail("tolerance is ", options.tolerance, "; it must lie in [0, 0.1]");
  return team_for(OperatorOptions{.block_size = options.block_size, .threads = options.threads}, comm);
}

}  // namespace detail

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
class MortarOperator : public detail::OperatorBase<Scalar, Comm> {
 public:
  /// Collective. With dual multipliers.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Scalar>
  explicit MortarOperator(std::vector<MortarSubdomain<Matrix>> parts,
                          const MortarOperatorOptions& options = {}, const Comm& comm = {})
      : MortarOperator(std::move(parts), options, DualMultipliers(), comm) {}

  /// Collective.
  template <SparseMatrixType Matrix, MultiplierSpace Multipliers>
    requires std::same_as<detail::ScalarOf<Matrix>, Scalar>
  MortarOperator(std::vector<MortarSubdomain<Matrix>> parts, const MortarOperatorOptions& options,
                 const Multipliers& multipliers, const Comm& comm = {})
      : MortarOperator(
            parts, options,
            [multipliers](const DenseMatrix<double>& mass) { return multipliers.basis(mass); },
            detail::team_for(options, comm), comm) {}

  /// On all ranks together.
  [[nodiscard]] GlobalIndex subdomain_count() const { return this->matrix().subdomain_count(); }

  /// The role that a side of this rank's subdomain k has been given. An outer side counts as a master.
  [[nodiscard]] MortarRole role(int k, int side) const {
    if (k < 0 || k >= terms()->space().subdomains() || side < 0 || side >= terms()->space()[k].listed_sides)
      detail::fail("this rank has no side ", side, " of a subdomain ", k,
                   "; count its own subdomains from 0");
    const auto& sides = terms()->space()[k].sides;
    const auto found = std::ranges::find(sides, side, &detail::Side::position);
    return found == sides.end() ? MortarRole::master : found->role;
  }

  /// Collective. The right-hand side Q^T f, given a load vector for each subdomain of this rank.
  template <ReadableVector<Scalar> Load = Vector<Scalar>>
  [[nodiscard]] Vector<Scalar> assemble(const std::vector<Load>& loads) const {
    std::vector<std::span<const Scalar>> views(loads.size());
    for (std::size_t k = 0; k < loads.size(); ++k) views[k] = detail::const_view(loads[k]);
    return terms()->assemble(this->matrix(), views);
  }

  /// Collective. Q x: the values in all rows of each subdomain of this rank.
  template <ReadableVector<Scalar> X>
  [[nodiscard]] std::vector<Vector<Scalar>> distribute(const X& x) const {
    return terms()->distribute(this->matrix(), detail::const_view(x));
  }

  /// Collective. Takes new values of the matrices and conductivities, and keeps the masters and Q. All else
  /// in `parts` must be as before. Solvers keep the old values until they are refreshed too. After an error
  /// the operator is as it was.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Scalar>
  void refresh(std::vector<MortarSubdomain<Matrix>> parts) {
    const auto& a = this->matrix();
    auto next = terms()->refreshed({std::move(parts), a.block_size(), a.team(), a.comm()}, a);
    this->replace_values(next->constrained(a.team(), a.comm()),
                         std::vector<std::vector<double>>(a.subdomains()));
    terms_ = std::move(next);
  }

 private:
  using Terms = detail::MortarTerms<Scalar, Comm>;

  template <SparseMatrixType Matrix>
  MortarOperator(std::vector<MortarSubdomain<Matrix>>& parts, const MortarOperatorOptions& options,
                 detail::MultiplierRule multipliers, const detail::Team& team, const Comm& comm)
      : MortarOperator(Terms::make({std::move(parts), options.block_size, team, comm}, options,
                                   std::move(multipliers), team, comm),
                       team, comm) {}

  MortarOperator(std::shared_ptr<const Terms> terms, const detail::Team& team, const Comm& comm)
      : detail::OperatorBase<Scalar, Comm>(terms->system(team, comm)), terms_(std::move(terms)) {}

  [[nodiscard]] const std::shared_ptr<const Terms>& terms() const {
    detail::unless_moved(terms_);
    return terms_;
  }

  friend MortarSolver<Scalar, Comm>;
  std::shared_ptr<const Terms> terms_;
};

template <SparseMatrixType Matrix, Communicator Comm = Serial>
MortarOperator(std::vector<MortarSubdomain<Matrix>>, const MortarOperatorOptions& = {}, const Comm& = {})
    -> MortarOperator<detail::ScalarOf<Matrix>, Comm>;

template <SparseMatrixType Matrix, MultiplierSpace Multipliers, Communicator Comm = Serial>
MortarOperator(std::vector<MortarSubdomain<Matrix>>, const MortarOperatorOptions&, const Multipliers&,
               const Comm& = {}) -> MortarOperator<detail::ScalarOf<Matrix>, Comm>;

}  // namespace septum
