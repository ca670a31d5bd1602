#pragma once

#include <filesystem>
#include <span>

#include <septum/detail/io/io_api.hpp>

namespace septum {

/// Writes a sparse matrix in the coordinate layout. Like its overloads, it writes values that read back
/// exactly, and the file appears whole or not at all.
template <SparseMatrixType Matrix>
void write_matrix_market(const std::filesystem::path& path, const Matrix& matrix) {
  using Scalar = typename MatrixTraits<Matrix>::Scalar;
  detail::Files<Scalar>::write_sparse(path, detail::EntrySource<Scalar>(matrix));
}

/// Writes a vector or a dense matrix in the array layout.
template <class Derived>
  requires ScalarType<typename Derived::Scalar>
void write_matrix_market(const std::filesystem::path& path, const Eigen::DenseBase<Derived>& matrix) {
  detail::Files<typename Derived::Scalar>::write_dense(path, matrix.derived().matrix());
}

/// Writes a vector or a dense matrix of which each rank holds the rows that `rows` lists in ascending
/// order, such as an operator's owned_indices(). Rows that no rank holds are zero. Collective; the values
/// pass through rank 0 a piece at a time.
template <class Derived, Communicator Comm = Serial>
  requires ScalarType<typename Derived::Scalar>
void write_matrix_market(const std::filesystem::path& path, std::span<const GlobalIndex> rows,
                         const Eigen::MatrixBase<Derived>& matrix, const Comm& comm = {}) {
  detail::Files<typename Derived::Scalar>::write_rows(path, rows, matrix, detail::Comm(comm));
}

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/io/write_impl.hpp>
#endif
