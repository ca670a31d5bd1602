#pragma once

#include <algorithm>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include <septum/comm/collectives.hpp>
#include <septum/core/matrix_traits.hpp>
#include <septum/io/atomic_file.hpp>

namespace septum {
namespace detail {

template <class Scalar>
void print_banner(AtomicFile& file, std::string_view layout) {
  file.print("%%MatrixMarket matrix ", layout, is_complex<Scalar> ? " complex" : " real", " general\n");
}

/// Ends the line with `value`. A float goes through double both ways, so it is rounded only once.
template <class Scalar>
void print_value(AtomicFile& file, Scalar value) {
  if (!is_finite(value)) fail(file.path().string(), ": not written, because a value is NaN or infinite");
  file.print(static_cast<double>(std::real(value)));
  if constexpr (is_complex<Scalar>) file.print(' ', static_cast<double>(value.imag()));
  file.print('\n');
}

/// Rows [first, last) of a vector whose entries are spread over the ranks, on rank 0. Absent rows are zero.
template <class Scalar, Communicator Comm>
std::vector<Scalar> gather_rows(const Comm& comm, std::span<const GlobalIndex> rows,
                                std::span<const Scalar> values, GlobalIndex first, GlobalIndex last) {
  const auto begin = std::ranges::lower_bound(rows, first) - rows.begin();
  const auto end = std::ranges::lower_bound(rows, last) - rows.begin();
  const auto all_rows = gather(comm, std::vector(rows.begin() + begin, rows.begin() + end));
  const auto all_values = gather(comm, std::vector(values.begin() + begin, values.begin() + end));
  std::vector<Scalar> piece(comm.rank() == 0 ? last - first : 0);
  for (std::size_t k = 0; k < all_rows.size(); ++k) piece[all_rows[k] - first] = all_values[k];
  return piece;
}

}  // namespace detail

/// Writes a sparse matrix in the coordinate layout. Like its overloads, it writes values that read back
/// exactly, and the file appears whole or not at all.
template <SparseMatrixType Matrix>
void write_matrix_market(const std::filesystem::path& path, const Matrix& matrix) {
  using Traits = MatrixTraits<Matrix>;
  using Scalar = detail::ScalarOf<Matrix>;
  const auto rows = static_cast<GlobalIndex>(Traits::rows(matrix));
  const auto cols = static_cast<GlobalIndex>(Traits::cols(matrix));
  std::int64_t entries = 0;
  Traits::for_each_entry(matrix, [&](GlobalIndex i, GlobalIndex j, Scalar) {
    if (i < 0 || i >= rows || j < 0 || j >= cols) {
      detail::fail(path.string(), ": not written, because entry (", i, ", ", j, ") lies outside the ", rows,
                   " x ", cols, " matrix");
    }
    ++entries;
  });
  detail::AtomicFile file(path);
  detail::print_banner<Scalar>(file, "coordinate");
  file.print(rows, ' ', cols, ' ', entries, '\n');
  Traits::for_each_entry(matrix, [&](GlobalIndex i, GlobalIndex j, Scalar value) {
    file.print(i + 1, ' ', j + 1, ' ');
    detail::print_value(file, value);
  });
  file.commit();
}

/// Writes a vector or a dense matrix in the array layout.
template <class Derived>
  requires ScalarType<typename Derived::Scalar>
void write_matrix_market(const std::filesystem::path& path, const Eigen::DenseBase<Derived>& matrix) {
  const auto& values = matrix.derived().eval();
  detail::AtomicFile file(path);
  detail::print_banner<typename Derived::Scalar>(file, "array");
  file.print(values.rows(), ' ', values.cols(), '\n');
  for (Eigen::Index j = 0; j < values.cols(); ++j) {
    for (Eigen::Index i = 0; i < values.rows(); ++i) detail::print_value(file, values(i, j));
  }
  file.commit();
}

/// Writes a vector or a dense matrix of which each rank holds the rows that `rows` lists in ascending
/// order, such as an operator's owned_indices(). Rows that no rank holds are zero. Collective; the values
/// pass through rank 0 a piece at a time.
template <class Derived, Communicator Comm = Serial>
  requires ScalarType<typename Derived::Scalar>
void write_matrix_market(const std::filesystem::path& path, std::span<const GlobalIndex> rows,
                         const Eigen::MatrixBase<Derived>& matrix, const Comm& comm = {}) {
  using Scalar = typename Derived::Scalar;
  const GlobalIndex size = detail::global_max(comm, rows.empty() ? 0 : rows.back() + 1);
  const GlobalIndex cols = detail::global_max(comm, matrix.cols());
  std::optional<detail::AtomicFile> file;
  detail::collectively(comm, [&] {
    if (matrix.rows() != std::ssize(rows) || matrix.cols() != cols) {
      detail::fail(path.string(), ": the values are ", matrix.rows(), " x ", matrix.cols(), ", but ",
                   rows.size(), " x ", cols, " are needed");
    }
    if (std::ranges::adjacent_find(rows, std::greater_equal()) != rows.end() ||
        (!rows.empty() && rows[0] < 0)) {
      detail::fail(path.string(), ": the row indices must ascend, from 0 or more");
    }
    if (comm.rank() != 0) return;
    detail::print_banner<Scalar>(file.emplace(path), "array");
    file->print(size, ' ', cols, '\n');
  });
  constexpr GlobalIndex piece_size = 1 << 16;
  for (GlobalIndex j = 0; j < cols; ++j) {
    const Vector<Scalar> column = matrix.col(j);
    for (GlobalIndex first = 0; first < size; first += piece_size) {
      const auto piece = detail::gather_rows(comm, rows, detail::const_view(column), first,
                                             std::min(first + piece_size, size));
      detail::collectively(comm, [&] {
        if (!file) return;
        for (const Scalar value : piece) detail::print_value(*file, value);
      });
    }
  }
  detail::collectively(comm, [&] {
    if (file) file->commit();
  });
}

}  // namespace septum
