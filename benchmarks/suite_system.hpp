#pragma once

#include <Eigen/SparseCore>
#include <filesystem>
#include <fstream>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include "solve/formats/npy.hpp"

namespace bench {

/// A real symmetric system in a folder of NumPy arrays, which docs/performance.md describes.
struct SuiteSystem {
  using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  Rows a;
  Eigen::VectorXd b;
  int block_size = 1;
  /// Without columns where there is none.
  Eigen::MatrixXd near_kernel;
  Eigen::MatrixXd kernel;
  /// A column for each element: its nodes, and its matrix.
  Eigen::Matrix<septum::GlobalIndex, Eigen::Dynamic, Eigen::Dynamic> elements;
  Eigen::MatrixXd element_matrices;

  /// Nothing unless the matrix is real and symmetric, with a positive diagonal.
  static std::optional<SuiteSystem> read(const std::filesystem::path& folder, bool with_elements) {
    const auto needed = [&](const char* name) {
      auto found = array(folder, name);
      if (!found) septum::detail::fail(folder.string(), ": there is no ", name, ".npy");
      return std::move(*found);
    };
    const auto data = needed("data");
    if (data.numbers().is_complex()) return {};
    SuiteSystem system;
    system.b = transposed<double>(needed("rhs")).transpose();
    system.a = compressed_rows(transposed<int>(needed("indptr")), transposed<int>(needed("indices")),
                               transposed<double>(data), system.b.size(), folder);
    constexpr double rounding = 1e-12;
    if (!(system.a.diagonal().array() > 0).all() || !system.a.isApprox(Rows(system.a.transpose()), rounding))
      return {};
    const auto optional = [&]<class Matrix>(const char* name, Matrix& matrix) {
      if (const auto found = array(folder, name)) matrix = transposed<typename Matrix::Scalar>(*found);
    };
    if (const auto size = array(folder, "block_size")) system.block_size = transposed<int>(*size)(0);
    optional("near_kernel", system.near_kernel);
    optional("kernel", system.kernel);
    system.near_kernel.transposeInPlace();
    system.kernel.transposeInPlace();
    if (with_elements) optional("elements", system.elements);
    if (system.elements.size() > 0) system.element_matrices = transposed<double>(needed("element_matrices"));
    const auto fits = [&](const Eigen::MatrixXd& modes) {
      return modes.size() == 0 || modes.rows() == system.b.size();
    };
    const Eigen::Index order = system.block_size * system.elements.rows();
    if (system.block_size < 1 || system.b.size() % system.block_size != 0 || !fits(system.near_kernel) ||
        !fits(system.kernel) || system.element_matrices.size() != order * order * system.elements.cols())
      septum::detail::fail(folder.string(), ": the sizes of the arrays do not fit together");
    return system;
  }

 private:
  using Array = solve::formats::NpyArray;

  static std::optional<Array> array(const std::filesystem::path& folder, const std::string& name) {
    const std::string path = (folder / (name + ".npy")).string();
    const std::ifstream file(path, std::ios::binary);
    if (!file) return {};
    std::ostringstream bytes;
    bytes << file.rdbuf();
    return Array(std::move(bytes).str(), path);
  }

  /// A column for each value of the array's first index.
  template <class T>
  static Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> transposed(const Array& array) {
    const auto numbers = array.numbers();
    Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> matrix(array.extent(1) * array.extent(2),
                                                            array.extent(0));
    for (Eigen::Index i = 0; i < matrix.cols(); ++i) {
      for (Eigen::Index j = 0; j < matrix.rows(); ++j)
        matrix(j, i) =
            static_cast<T>(numbers.value(array.position(i, j / array.extent(2), j % array.extent(2))).real());
    }
    return matrix;
  }

  static Rows compressed_rows(const Eigen::MatrixXi& offsets, const Eigen::MatrixXi& columns,
                              const Eigen::MatrixXd& values, Eigen::Index n,
                              const std::filesystem::path& folder) {
    if (n == 0 || offsets.size() != n + 1 || offsets(0) != 0 || offsets(n) != values.size() ||
        !std::is_sorted(offsets.data(), offsets.data() + n + 1) || columns.size() != values.size() ||
        (columns.array() < 0 || columns.array() >= static_cast<int>(n)).any())
      septum::detail::fail(folder.string(), ": indptr, indices and data are no matrix with the rows of rhs");
    return Eigen::Map<const Rows>(n, n, values.size(), offsets.data(), columns.data(), values.data());
  }
};

}  // namespace bench
