#pragma once

#include <filesystem>
#include <span>
#include <string>

#include <septum/io/read_matrix.hpp>

namespace septum {

/// A square matrix in a Matrix Market file, of which each rank keeps a run of consecutive rows.
///
///     septum::MatrixFile file(path, {}, comm);
///     septum::AssembledOperator A(file.rows(), {}, comm);
///     Eigen::VectorXd b = file.read_rows("rhs.mtx", A.owned_indices()).col(0);
///
/// The constructor and read_rows are collective, and throw the same FileError on all ranks.
template <ScalarType Scalar = double, Communicator Comm = Serial>
class MatrixFile {
 public:
  /// Takes the options of the operator to come: the `block_size` rows of a node stay on one rank.
  explicit MatrixFile(const std::filesystem::path& path, const OperatorOptions& options = {},
                      const Comm& comm = {})
      : path_(path.string()),
        comm_(comm),
        rows_(detail::Files<Scalar>::read_own_rows(path, options, comm_)) {}

  /// This rank's rows, with all the columns.
  [[nodiscard]] const Eigen::SparseMatrix<Scalar, Eigen::RowMajor>& rows() const { return rows_; }

  /// Frees the rows, once an operator has copied them.
  void release() { decltype(rows_)(0, rows_.cols()).swap(rows_); }

  /// Of a Matrix Market file with one row for each unknown, the rows that `rows` lists in ascending order.
  [[nodiscard]] DenseMatrix<Scalar> read_rows(const std::filesystem::path& path,
                                              std::span<const GlobalIndex> rows) const {
    return detail::Files<Scalar>::read_rows(path, rows, {rows_.cols(), path_}, comm_);
  }

 private:
  std::string path_;
  detail::Comm comm_;
  Eigen::SparseMatrix<Scalar, Eigen::RowMajor> rows_;
};

}  // namespace septum
