#pragma once

#include <filesystem>
#include <span>
#include <utility>
#include <vector>

#include <septum/io/read_matrix.hpp>

namespace septum {

/// A subassembled system on disk: subdomain_<k>.mtx for k = 0, 1, ..., and subdomain_<k>.map with the
/// zero-based global index of each row, one a line. Every index up to the largest must be in some map.
///
///     septum::SubdomainFolder folder(path, {}, comm);
///     septum::SubassembledOperator A(folder.take_subdomains(), {}, comm);
///     Eigen::VectorXd b = folder.read_rows(path / "rhs.mtx", A.owned_indices()).col(0);
///
/// The constructor and read_rows are collective, and throw the same FileError on all ranks.
template <ScalarType Scalar = double, Communicator Comm = Serial>
class SubdomainFolder {
 public:
  using Part = Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>;

  /// Each rank reads a run of consecutive subdomains, possibly none, on the threads of `options`.
  explicit SubdomainFolder(const std::filesystem::path& folder, const OperatorOptions& options = {},
                           const Comm& comm = {})
      : comm_(comm), rows_(detail::Files<Scalar>::read_folder(folder, options, comm_, parts_)) {}

  /// This rank's subdomains, which are moved out.
  [[nodiscard]] std::vector<Part> take_subdomains() { return std::exchange(parts_, {}); }

  /// Of a Matrix Market file with one row for each unknown, such as rhs.mtx or kernel.mtx, the rows that
  /// `rows` lists in ascending order.
  [[nodiscard]] DenseMatrix<Scalar> read_rows(const std::filesystem::path& path,
                                              std::span<const GlobalIndex> rows) const {
    return detail::Files<Scalar>::read_rows(path, rows, rows_, comm_);
  }

 private:
  detail::Comm comm_;
  std::vector<Part> parts_;
  detail::RowCount rows_;
};

}  // namespace septum
