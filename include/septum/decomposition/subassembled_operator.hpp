#pragma once

#include <vector>

#include <septum/decomposition/operator_base.hpp>
#include <septum/decomposition/subdomain.hpp>

namespace septum {

/// A matrix that is never assembled: A = sum of R_k^T K_k R_k over the subdomains k.
///
///     std::vector<septum::Subdomain<Eigen::SparseMatrix<double>>> parts;
///     parts.push_back({K, indices});
///     septum::SubassembledOperator A(std::move(parts), {.block_size = 2});
///
/// Under MPI each rank passes any number of subdomains, none included, and they are numbered in the order
/// of the ranks. An index belongs to the lowest rank that has it. The matrices are copied; copies of the
/// operator share them. One object serves one thread of the caller at a time.
template <ScalarType Scalar, Communicator Comm = Serial>
class SubassembledOperator : public SparseOperator<Scalar, Comm> {
 public:
  /// Collective.
  template <SparseMatrixOf<Scalar> Matrix>
  explicit SubassembledOperator(std::vector<Subdomain<Matrix>> parts, const OperatorOptions& options = {},
                                const Comm& comm = {})
      : SparseOperator<Scalar, Comm>(connect(parts, options, detail::Comm(comm)), comm) {}

  /// Collective. Takes new values and coefficients for the same subdomains, indices and stored entries. Keeps
  /// the exchange between ranks, and the declared kernel and near-kernel. Copies of the operator, and
  /// preconditioners, keep the old values until they are refreshed too. After an error it is as it was.
  template <SparseMatrixOf<Scalar> Matrix>
  void refresh(std::vector<Subdomain<Matrix>> parts) {
    auto& own = this->internals();
    own.refresh({parts, own.shape().team, own.comm()});
  }

  /// On all ranks together.
  [[nodiscard]] GlobalIndex subdomain_count() const { return this->internals().shape().subdomain_count; }

  /// Collective. R_k x for each subdomain k of this rank.
  template <ReadableVector<Scalar> X>
  [[nodiscard]] std::vector<Vector<Scalar>> distribute(const X& x) const {
    return this->internals().distribute(detail::const_view(x));
  }

  /// Collective. The sum of R_k^T loads[k], given a vector for each subdomain of this rank.
  template <ReadableVector<Scalar> Load = Vector<Scalar>>
  [[nodiscard]] Vector<Scalar> assemble(const std::vector<Load>& loads) const {
    return this->internals().assemble(detail::views_of<Scalar>(loads));
  }

 private:
  friend detail::Access;
  SubassembledOperator(detail::Access /*key*/, const SparseOperator<Scalar, Comm>& base)
      : SparseOperator<Scalar, Comm>(base) {}

  static auto connect(auto& parts, const OperatorOptions& options, const detail::Comm& comm) {
    const detail::Team team = detail::checked_team(options, comm);
    return detail::entry_point<detail::MakeOperator<Scalar>, Comm>()({parts, team, comm}, options.block_size,
                                                                     team, comm);
  }
};

template <SparseMatrixType Matrix, Communicator Comm = Serial>
SubassembledOperator(std::vector<Subdomain<Matrix>>, const OperatorOptions& = {}, const Comm& = {})
    -> SubassembledOperator<typename MatrixTraits<Matrix>::Scalar, Comm>;

}  // namespace septum
