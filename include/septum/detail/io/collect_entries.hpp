#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <filesystem>
#include <limits>
#include <span>
#include <vector>

#include <septum/detail/io/io_api.hpp>

// From the entries of a file to a matrix. A `file` is a MarketReader, or anything with the same members.
namespace septum::detail {

/// A file may ask for this many rows or dense entries whatever it holds, which any machine can spare.
inline constexpr double always_granted = 1 << 24;
/// Beyond that, a size that is out of these proportions to the entries is taken for a mistake.
inline constexpr double rows_per_sparse_entry = 8;
inline constexpr double slots_per_dense_entry = 1024;

/// Refuses sizes that need far more memory than the file's entries can account for.
void check_storage(const auto& file, double slots, double slots_per_entry) {
  if (slots > always_granted + slots_per_entry * static_cast<double>(file.entries())) {
    file.refuse_sizes("a matrix of ", file.rows(), " x ", file.cols(), " is out of proportion to its ",
                      file.entries(), " entries; check the sizes");
  }
}

/// Each value of a file is finite, but repeated entries add up.
template <ScalarType Scalar>
void check_sums(const auto& file, const Scalar* values, Eigen::Index size) {
  if (!std::all_of(values, values + size, is_finite<Scalar>)) {
    file.refuse_sizes("repeated entries of this matrix add up to more than a floating-point number can hold");
  }
}

/// The rows first .. last - 1.
template <ScalarType Scalar>
Eigen::SparseMatrix<Scalar, Eigen::RowMajor> read_sparse(auto& file, GlobalIndex first, GlobalIndex last) {
  const GlobalIndex side = std::max(file.rows(), file.cols());
  if (std::max(side, file.entries()) >= std::numeric_limits<int>::max()) {
    file.refuse_sizes("rows, columns and entries of one matrix must each number fewer than 2^31 - 1");
  }
  check_storage(file, static_cast<double>(side), rows_per_sparse_entry);
  std::vector<Eigen::Triplet<Scalar>> entries;
  if (last - first == file.rows()) entries.reserve(file.entries());
  file.template for_each_entry<Scalar>([&](GlobalIndex i, GlobalIndex j, Scalar value) {
    if (i >= first && i < last && (!file.is_array() || value != Scalar(0))) {
      entries.emplace_back(static_cast<int>(i - first), static_cast<int>(j), value);
    }
  });
  Eigen::SparseMatrix<Scalar, Eigen::RowMajor> matrix(last - first, file.cols());
  matrix.setFromTriplets(entries.begin(), entries.end());
  check_sums(file, matrix.valuePtr(), matrix.nonZeros());
  return matrix;
}

/// Row place(i) of the result is row i of the file; rows whose place is negative are dropped.
template <ScalarType Scalar, class Place>
DenseMatrix<Scalar> read_dense(auto& file, Eigen::Index rows, const Place& place) {
  // A sparse vector may be as long as it likes where the caller has asked for its rows.
  if (file.cols() > 1)
    check_storage(file, static_cast<double>(rows) * static_cast<double>(file.cols()), slots_per_dense_entry);
  DenseMatrix<Scalar> matrix = DenseMatrix<Scalar>::Zero(rows, file.cols());
  file.template for_each_entry<Scalar>([&](GlobalIndex i, GlobalIndex j, Scalar value) {
    const Eigen::Index row = place(i);
    if (row >= 0) matrix(row, j) = file.is_array() ? value : matrix(row, j) + value;
  });
  check_sums(file, matrix.data(), matrix.size());
  return matrix;
}

/// The rows that `rows` lists in ascending order.
template <ScalarType Scalar>
DenseMatrix<Scalar> read_listed_rows(auto& file, std::span<const GlobalIndex> rows) {
  return read_dense<Scalar>(file, std::ssize(rows), [&](GlobalIndex i) -> Eigen::Index {
    const auto match = std::ranges::lower_bound(rows, i);
    return match != rows.end() && *match == i ? match - rows.begin() : -1;
  });
}

/// Refuses what cannot be the matrix of a system.
void check_system(const auto& file, int block_size) {
  if (file.rows() != file.cols() || file.rows() == 0) {
    file.refuse_sizes("the matrix of a system must be square and not empty, but is ", file.rows(), " x ",
                      file.cols());
  }
  if (!file.has_values()) file.refuse_sizes("the file is a pattern, but a system needs values");
  if (file.rows() % block_size != 0) {
    file.refuse_sizes(file.rows(), " rows do not make whole blocks of ", block_size);
  }
}

void check_has_values(const auto& file) {
  if (!file.has_values()) file.refuse_sizes("the file is a pattern, but values are needed");
}

[[noreturn]] void refuse_length(const auto& file, const std::filesystem::path& path,
                                const RowCount& expected) {
  const auto& [unknowns, source, is_folder] = expected;
  if (file.cols() == unknowns) {
    file.refuse_sizes("the matrix is ", file.rows(), " x ", file.cols(), ", but each of the ", unknowns,
                      " unknowns needs a row; transpose it");
  }
  if (!is_folder) file.refuse_sizes("the file has ", file.rows(), " rows, but ", source, " has ", unknowns);
  if (file.rows() < unknowns) {
    fail<FileError>(source, ": the global index ", unknowns - 1, " is beyond the ", file.rows(), " rows of ",
                    path.string(), ", which needs one row for each unknown");
  }
  file.refuse_sizes("the file has ", file.rows(), " rows, but index ", unknowns, " is in no subdomain (",
                    source, " has the largest); a subdomain may be missing");
}

}  // namespace septum::detail
