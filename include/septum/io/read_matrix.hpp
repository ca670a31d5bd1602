#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <filesystem>
#include <limits>
#include <span>
#include <vector>

#include <septum/comm/collectives.hpp>
#include <septum/io/market_reader.hpp>

namespace septum {
namespace detail {

/// Refuses sizes that need far more memory than the file's entries can account for.
inline void check_storage(const MarketReader& file, double slots, double slots_per_entry) {
  constexpr double always_granted = 1 << 24;
  if (slots > always_granted + slots_per_entry * static_cast<double>(file.entries())) {
    file.refuse_sizes("a matrix of ", file.rows(), " x ", file.cols(), " is out of proportion to its ",
                      file.entries(), " entries; check the sizes");
  }
}

/// Each value of a file is finite, but repeated entries add up.
template <ScalarType Scalar>
void check_sums(const MarketReader& file, const Scalar* values, Eigen::Index size) {
  if (!std::all_of(values, values + size, is_finite<Scalar>)) {
    file.refuse_sizes("repeated entries of this matrix add up to more than a floating-point number can hold");
  }
}

/// The rows first .. last - 1.
template <ScalarType Scalar>
Eigen::SparseMatrix<Scalar, Eigen::RowMajor> read_sparse(MarketReader& file, GlobalIndex first,
                                                         GlobalIndex last) {
  const GlobalIndex side = std::max(file.rows(), file.cols());
  if (std::max(side, file.entries()) >= std::numeric_limits<int>::max()) {
    file.refuse_sizes("rows, columns and entries of one matrix must each number fewer than 2^31 - 1");
  }
  check_storage(file, static_cast<double>(side), 8);
  std::vector<Eigen::Triplet<Scalar>> entries;
  if (last - first == file.rows()) entries.reserve(file.entries());
  file.for_each_entry<Scalar>([&](GlobalIndex i, GlobalIndex j, Scalar value) {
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
DenseMatrix<Scalar> read_dense(MarketReader& file, Eigen::Index rows, const Place& place) {
  // A sparse vector may be as long as it likes where the caller has asked for its rows.
  if (file.cols() > 1)
    check_storage(file, static_cast<double>(rows) * static_cast<double>(file.cols()), 1024);
  DenseMatrix<Scalar> matrix = DenseMatrix<Scalar>::Zero(rows, file.cols());
  file.for_each_entry<Scalar>([&](GlobalIndex i, GlobalIndex j, Scalar value) {
    const Eigen::Index row = place(i);
    if (row >= 0) matrix(row, j) = file.is_array() ? value : matrix(row, j) + value;
  });
  check_sums(file, matrix.data(), matrix.size());
  return matrix;
}

/// Collective. Of a file with a row for each of `unknowns`, the rows that `rows` lists in ascending order.
/// wrong_length(file) throws.
template <ScalarType Scalar, Communicator Comm, class Refusal>
DenseMatrix<Scalar> read_rows(const Comm& comm, const std::filesystem::path& path,
                              std::span<const GlobalIndex> rows, GlobalIndex unknowns,
                              const Refusal& wrong_length) {
  DenseMatrix<Scalar> values;
  collectively(comm, [&] {
    if (!std::ranges::is_sorted(rows)) fail("the rows to read from ", path.string(), " must ascend");
    MarketReader file(path);
    if (!file.has_values()) file.refuse_sizes("the file is a pattern, but values are needed");
    if (file.rows() != unknowns && file.cols() == unknowns) {
      file.refuse_sizes("the matrix is ", file.rows(), " x ", file.cols(), ", but each of the ", unknowns,
                        " unknowns needs a row; transpose it");
    }
    if (file.rows() != unknowns) wrong_length(file);
    values = read_dense<Scalar>(file, std::ssize(rows), [&](GlobalIndex i) -> Eigen::Index {
      const auto match = std::ranges::lower_bound(rows, i);
      return match != rows.end() && *match == i ? match - rows.begin() : -1;
    });
  });
  return values;
}

}  // namespace detail

/// Reads a Matrix Market file of any layout, field and symmetry, and returns both triangles. Repeated
/// entries add up, and those of a pattern are 1. Throws a FileError that names the line.
template <ScalarType Scalar = double>
Eigen::SparseMatrix<Scalar, Eigen::RowMajor> read_matrix_market(const std::filesystem::path& path) {
  detail::MarketReader file(path);
  return detail::read_sparse<Scalar>(file, 0, file.rows());
}

/// As read_matrix_market, for vectors and dense matrices.
template <ScalarType Scalar = double>
DenseMatrix<Scalar> read_dense_matrix_market(const std::filesystem::path& path) {
  detail::MarketReader file(path);
  detail::check_storage(file, static_cast<double>(file.rows()), 1024);
  return detail::read_dense<Scalar>(file, file.rows(), [](GlobalIndex i) { return i; });
}

}  // namespace septum
