#pragma once

#include <Eigen/SparseCore>
#include <filesystem>

#include <septum/detail/io/io_api.hpp>

namespace septum {

/// Reads a Matrix Market file of any layout, field and symmetry, and returns both triangles. Repeated
/// entries add up, and those of a pattern are 1. With zlib, the file may be packed with gzip. Throws a
/// FileError that names the line.
template <ScalarType Scalar = double>
Eigen::SparseMatrix<Scalar, Eigen::RowMajor> read_matrix_market(const std::filesystem::path& path) {
  return detail::Files<Scalar>::read_sparse(path);
}

/// As read_matrix_market, for vectors and dense matrices.
template <ScalarType Scalar = double>
DenseMatrix<Scalar> read_dense_matrix_market(const std::filesystem::path& path) {
  return detail::Files<Scalar>::read_dense(path);
}

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/io/read_impl.hpp>
#endif
