#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <filesystem>
#include <fstream>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include "solve/formats/npy.hpp"

namespace bench {

/// A system in a folder of NumPy arrays, which docs/performance.md describes.
template <class Scalar>
struct SuiteSystemOf {
  using Rows = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;

  Rows a;
  septum::Vector<Scalar> b;
  int block_size = 1;
  /// Without columns where there is none.
  Eigen::MatrixXd near_kernel;
  Eigen::MatrixXd kernel;
  /// A column for each element: its nodes, and its matrix.
  Eigen::Matrix<septum::GlobalIndex, Eigen::Dynamic, Eigen::Dynamic> elements;
  Eigen::MatrixXd element_matrices;
  /// For edge elements: the discrete gradient, and a row for each vertex.
  Eigen::SparseMatrix<double, Eigen::RowMajor> gradient = {};
  Eigen::MatrixXd vertices = {};

  [[nodiscard]] bool is_symmetric() const {
    constexpr double rounding = 1e-12;
    return a.isApprox(Rows(a.transpose()), rounding);
  }
  [[nodiscard]] bool has_positive_diagonal() const { return (a.diagonal().real().array() > 0).all(); }
  [[nodiscard]] bool seems_definite() const { return has_positive_diagonal() && is_symmetric(); }

  /// Nothing if the matrix is complex and Scalar is not, or the other way round.
  static std::optional<SuiteSystemOf> read(const std::filesystem::path& folder, bool with_elements) {
    const auto needed = [&](const char* name) {
      auto found = array(folder, name);
      if (!found) septum::detail::fail(folder.string(), ": there is no ", name, ".npy");
      return std::move(*found);
    };
    const auto data = needed("data");
    if (data.numbers().is_complex() != septum::detail::is_complex<Scalar>) return {};
    SuiteSystemOf system;
    system.b = transposed<Scalar>(needed("rhs")).transpose();
    system.a = compressed_rows(transposed<int>(needed("indptr")), transposed<int>(needed("indices")),
                               transposed<Scalar>(data), system.b.size(), system.b.size(), folder);
    if (const auto entries = array(folder, "gradient_data")) {
      system.vertices = transposed<double>(needed("points")).transpose();
      system.gradient = compressed_rows(
          transposed<int>(needed("gradient_indptr")), transposed<int>(needed("gradient_indices")),
          transposed<double>(*entries), system.b.size(), system.vertices.rows(), folder);
    }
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
      for (Eigen::Index j = 0; j < matrix.rows(); ++j) {
        const auto value = numbers.value(array.position(i, j / array.extent(2), j % array.extent(2)));
        if constexpr (septum::detail::is_complex<T>) {
          matrix(j, i) = value;
        } else {
          matrix(j, i) = static_cast<T>(value.real());
        }
      }
    }
    return matrix;
  }

  template <class T>
  static Eigen::SparseMatrix<T, Eigen::RowMajor> compressed_rows(const Eigen::MatrixXi& offsets,
                                                                 const Eigen::MatrixXi& columns,
                                                                 const septum::DenseMatrix<T>& values,
                                                                 Eigen::Index n, Eigen::Index width,
                                                                 const std::filesystem::path& folder) {
    if (n == 0 || offsets.size() != n + 1 || offsets(0) != 0 || offsets(n) != values.size() ||
        !std::is_sorted(offsets.data(), offsets.data() + n + 1) || columns.size() != values.size() ||
        (columns.array() < 0 || columns.array() >= static_cast<int>(width)).any())
      septum::detail::fail(folder.string(), ": indptr, indices and data are no matrix with the rows of rhs");
    return Eigen::Map<const Eigen::SparseMatrix<T, Eigen::RowMajor>>(n, width, values.size(), offsets.data(),
                                                                     columns.data(), values.data());
  }
};

using SuiteSystem = SuiteSystemOf<double>;

/// The names that were asked for, or else those of all systems in the folder.
inline std::vector<std::string> systems_in(const std::string& folder, std::vector<std::string> asked) {
  if (!asked.empty()) return asked;
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator(folder, unreadable)) {
    if (exists(entry.path() / "data.npy")) asked.push_back(entry.path().filename());
  }
  if (asked.empty()) septum::detail::fail("--suite: no folder in ", folder, " has a data.npy");
  std::ranges::sort(asked);
  return asked;
}

}  // namespace bench
