#pragma once

#include <filesystem>
#include <span>
#include <utility>

#include <septum/comm/collectives.hpp>
#include <septum/decomposition/operator_base.hpp>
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
  explicit MatrixFile(std::filesystem::path path, const OperatorOptions& options = {}, Comm comm = {})
      : path_(std::move(path)), comm_(std::move(comm)) {
    detail::team_for(options, comm_);
    const int block_size = options.block_size;
    detail::collectively(comm_, [&] {
      detail::MarketReader file(path_);
      if (file.rows() != file.cols() || file.rows() == 0) {
        file.refuse_sizes("the matrix of a system must be square and not empty, but is ", file.rows(), " x ",
                          file.cols());
      }
      if (!file.has_values()) file.refuse_sizes("the file is a pattern, but a system needs values");
      if (file.rows() % block_size != 0) {
        file.refuse_sizes(file.rows(), " rows do not make whole blocks of ", block_size);
      }
      const auto [first, last] = detail::rank_share(comm_, file.rows() / block_size);
      detail::read_sparse<Scalar>(file, first * block_size, last * block_size).swap(rows_);
    });
  }

  /// This rank's rows, with all the columns.
  [[nodiscard]] const Eigen::SparseMatrix<Scalar, Eigen::RowMajor>& rows() const { return rows_; }

  /// Frees the rows, once an operator has copied them.
  void release() { decltype(rows_)(0, rows_.cols()).swap(rows_); }

  /// Of a Matrix Market file with one row for each unknown, the rows that `rows` lists in ascending order.
  [[nodiscard]] DenseMatrix<Scalar> read_rows(const std::filesystem::path& path,
                                              std::span<const GlobalIndex> rows) const {
    return detail::read_rows<Scalar>(comm_, path, rows, rows_.cols(), [&](const detail::MarketReader& file) {
      file.refuse_sizes("the file has ", file.rows(), " rows, but ", path_.string(), " has ", rows_.cols());
    });
  }

 private:
  std::filesystem::path path_;
  Comm comm_;
  Eigen::SparseMatrix<Scalar, Eigen::RowMajor> rows_;
};

}  // namespace septum
