#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include <septum/decomposition/operator_base.hpp>

namespace septum {
namespace detail {

/// This rank's rows as a square local matrix. Columns that other ranks own come last, and their rows are
/// empty, which makes an assembled matrix a subassembled one with a single term on each rank.
template <ScalarType Scalar>
struct OwnedRows {
  std::vector<GlobalIndex> first_rows;  // of each rank, then the total
  std::vector<GlobalIndex> indices;
  CsrMatrix<Scalar> matrix;

  /// Collective.
  template <SparseMatrixType Matrix, Communicator Comm>
  OwnedRows(const Matrix& a, const Comm& comm)
      : first_rows(rank_offsets(comm, MatrixTraits<Matrix>::rows(a))) {
    collectively(comm, [&] { take(a, first_rows[comm.rank()]); });
  }

 private:
  template <SparseMatrixType Matrix>
  void take(const Matrix& a, GlobalIndex first) {
    const int rows = local_size(MatrixTraits<Matrix>::rows(a));
    if (const GlobalIndex cols = MatrixTraits<Matrix>::cols(a);
        cols != first_rows.back() && rows + cols > 0) {
      fail("the matrix has ", cols, " columns but ", first_rows.back(), " rows in all; it must be square");
    }
    const auto is_owned = [&](GlobalIndex j) { return j >= first && j < first + rows; };
    std::vector<GlobalIndex> ghosts;
    for_each_checked_entry(
        a,
        [&](GlobalIndex /*i*/, GlobalIndex j, Scalar /*value*/) {
          if (!is_owned(j)) ghosts.push_back(j);
        },
        first);
    ghosts = distinct_indices({ghosts});
    indices.resize(rows);
    std::iota(indices.begin(), indices.end(), first);
    indices.insert(indices.end(), ghosts.begin(), ghosts.end());
    matrix = CsrMatrix<Scalar>::from_entries(count(indices), count(indices), [&](auto&& visit) {
      MatrixTraits<Matrix>::for_each_entry(a, [&](GlobalIndex i, GlobalIndex j, Scalar value) {
        const auto column =
            is_owned(j) ? j - first : rows + (std::ranges::lower_bound(ghosts, j) - ghosts.begin());
        visit(static_cast<int>(i), static_cast<int>(column), value);
      });
    });
  }
};

}  // namespace detail

/// An assembled sparse matrix whose rows are owned by ranks.
///
/// Each rank passes its own rows, none included, with global column indices and both triangles. Rank 0 has
/// the first rows, rank 1 the next, and so on. The matrix is copied; copies of the operator share it.
template <ScalarType Scalar, Communicator Comm = Serial>
class AssembledOperator : public detail::OperatorBase<Scalar, Comm> {
 public:
  /// Collective.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Scalar>
  explicit AssembledOperator(const Matrix& rows, const OperatorOptions& options = {}, const Comm& comm = {})
      : detail::OperatorBase<Scalar, Comm>(connect({rows, comm}, options, comm)) {}

  /// Collective. Takes new values for the same rows and stored entries. Keeps the exchange between ranks, and
  /// the declared kernel and near-kernel. Copies of the operator, and preconditioners, keep the old values
  /// until they are refreshed too. After an error it is as it was.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Scalar>
  void refresh(const Matrix& rows) {
    take_values({rows, this->communicator()});
  }

 private:
  friend detail::Access;
  AssembledOperator(detail::Access /*key*/, const detail::SystemMatrix<Scalar, Comm>& system)
      : detail::OperatorBase<Scalar, Comm>(system) {}

  void take_values(detail::OwnedRows<Scalar> rows);

  static detail::SystemMatrix<Scalar, Comm> connect(detail::OwnedRows<Scalar> rows,
                                                    const OperatorOptions& options, const Comm& comm);
};

template <ScalarType Scalar, Communicator Comm>
detail::SystemMatrix<Scalar, Comm> AssembledOperator<Scalar, Comm>::connect(detail::OwnedRows<Scalar> rows,
                                                                            const OperatorOptions& options,
                                                                            const Comm& comm) {
  detail::Restriction<Comm> restriction({rows.indices}, comm, detail::team_for(options, comm),
                                        detail::by_ranges(rows.first_rows));
  std::vector<detail::CsrMatrix<Scalar>> matrices;
  matrices.push_back(std::move(rows.matrix));
  return detail::SystemMatrix<Scalar, Comm>(
      {detail::Form::assembled, std::move(restriction), std::move(matrices), options.block_size});
}

template <ScalarType Scalar, Communicator Comm>
void AssembledOperator<Scalar, Comm>::take_values(detail::OwnedRows<Scalar> rows) {
  const auto& a = this->matrix();
  a.for_each_term([&](int k) {
    const int rank = a.comm().rank();
    detail::check_unchanged("the number of rows on a rank", a.owned_size(),
                            rows.first_rows[rank + 1] - rows.first_rows[rank]);
    a.check_same_term(k, rows.matrix, [&](int i) { return rows.indices[i]; });
  });
  std::vector<detail::CsrMatrix<Scalar>> matrices;
  matrices.push_back(std::move(rows.matrix));
  this->replace_values(std::move(matrices));
}

template <SparseMatrixType Matrix, Communicator Comm = Serial>
AssembledOperator(const Matrix&, const OperatorOptions& = {}, const Comm& = {})
    -> AssembledOperator<detail::ScalarOf<Matrix>, Comm>;

}  // namespace septum
