#pragma once

#include <septum/decomposition/operator_base.hpp>

namespace septum {

/// An assembled sparse matrix whose rows are owned by ranks.
///
/// Each rank passes its own rows, none included, with global column indices and both triangles. Rank 0 has
/// the first rows, rank 1 the next, and so on. The matrix is copied; copies of the operator share it.
///
///     septum::AssembledOperator A(matrix, {.block_size = 3});
template <ScalarType Scalar, Communicator Comm = Serial>
class AssembledOperator : public SparseOperator<Scalar, Comm> {
 public:
  /// Collective.
  template <SparseMatrixOf<Scalar> Matrix>
  explicit AssembledOperator(const Matrix& rows, const OperatorOptions& options = {}, const Comm& comm = {})
      : SparseOperator<Scalar, Comm>(connect(rows, options, detail::Comm(comm)), comm) {}

  /// Collective. Takes new values for the same rows and stored entries. Keeps the exchange between ranks, and
  /// the declared kernel and near-kernel. Copies of the operator, and preconditioners, keep the old values
  /// until they are refreshed too. After an error it is as it was.
  template <SparseMatrixOf<Scalar> Matrix>
  void refresh(const Matrix& rows) {
    this->internals().refresh({rows, this->internals().comm()});
  }

 private:
  friend detail::Access;
  AssembledOperator(detail::Access /*key*/, const SparseOperator<Scalar, Comm>& base)
      : SparseOperator<Scalar, Comm>(base) {}

  static auto connect(const auto& rows, const OperatorOptions& options, const detail::Comm& comm) {
    const detail::Team team = detail::checked_team(options, comm);
    return detail::entry_point<detail::MakeOperator<Scalar>, Comm>()({rows, comm}, options.block_size, team,
                                                                     comm);
  }
};

template <SparseMatrixType Matrix, Communicator Comm = Serial>
AssembledOperator(const Matrix&, const OperatorOptions& = {}, const Comm& = {})
    -> AssembledOperator<typename MatrixTraits<Matrix>::Scalar, Comm>;

}  // namespace septum
