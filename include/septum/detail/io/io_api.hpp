#pragma once

#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include <septum/decomposition/operator_base.hpp>

namespace septum::detail {

/// A user's sparse matrix with its type erased. It refers to the matrix.
template <ScalarType Scalar>
struct EntrySource {
  using Visitor = std::function<void(GlobalIndex, GlobalIndex, Scalar)>;
  GlobalIndex rows;
  GlobalIndex cols;
  std::function<void(const Visitor&)> for_each;

  template <SparseMatrixType Matrix>
  explicit EntrySource(const Matrix& a)
      : rows(MatrixTraits<Matrix>::rows(a)),
        cols(MatrixTraits<Matrix>::cols(a)),
        for_each([&a](const Visitor& visit) { MatrixTraits<Matrix>::for_each_entry(a, visit); }) {}
};

/// What a file with a row for each unknown is checked against.
struct RowCount {
  GlobalIndex unknowns = 0;
  /// The matrix's file; or for a folder, the "path:line" of its largest index.
  std::string source = {};
  bool is_folder = false;
};

/// The work of the public readers and writers, which describe it. Those with a Comm are collective.
template <ScalarType Scalar>
struct Files {
  static_assert(require_scalar<Scalar>());

  using Path = std::filesystem::path;
  using Sparse = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;
  using Dense = Eigen::Ref<const DenseMatrix<Scalar>>;

  struct PartSource {
    EntrySource<Scalar> matrix;
    std::vector<GlobalIndex> indices;
  };

  static Sparse read_sparse(const Path& path);
  static DenseMatrix<Scalar> read_dense(const Path& path);
  static Sparse read_own_rows(const Path& path, const OperatorOptions& options, const Comm& comm);
  static RowCount read_folder(const Path& folder, const OperatorOptions& options, const Comm& comm,
                              std::vector<Subdomain<Sparse>>& parts);
  static DenseMatrix<Scalar> read_rows(const Path& path, std::span<const GlobalIndex> rows,
                                       const RowCount& expected, const Comm& comm);

  static void write_sparse(const Path& path, const EntrySource<Scalar>& matrix);
  static void write_dense(const Path& path, const Dense& matrix);
  static void write_rows(const Path& path, std::span<const GlobalIndex> rows, const Dense& matrix,
                         const Comm& comm);
  static void write_folder(const Path& folder, const std::vector<PartSource>& parts, const Comm& comm);
  static void write_operator(const Path& folder, const AbstractOperator<Scalar>& a);
};

}  // namespace septum::detail
