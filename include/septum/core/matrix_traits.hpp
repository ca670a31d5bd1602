#pragma once

#include <Eigen/SparseCore>
#include <concepts>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/core/numeric.hpp>

namespace septum {

/// Specialize this to hand septum a matrix type of your own:
///
///     template <>
///     struct septum::MatrixTraits<MyMatrix> {
///       using Scalar = double;
///       static auto rows(const MyMatrix& a) { return a.n; }
///       static auto cols(const MyMatrix& a) { return a.n; }
///       static void for_each_entry(const MyMatrix& a, auto&& visit) {
///         for (const auto& e : a.entries) visit(e.row, e.column, e.value);
///       }
///     };
///
/// Indices start at zero. Entries may come in any order, and repeated ones add up.
template <class Matrix>
struct MatrixTraits {};

template <class Matrix>
concept SparseMatrixType = ScalarType<typename MatrixTraits<Matrix>::Scalar> &&
                           requires(const Matrix& a, void (&visit)(GlobalIndex, GlobalIndex,
                                                                   typename MatrixTraits<Matrix>::Scalar)) {
                             { MatrixTraits<Matrix>::rows(a) } -> std::convertible_to<GlobalIndex>;
                             { MatrixTraits<Matrix>::cols(a) } -> std::convertible_to<GlobalIndex>;
                             MatrixTraits<Matrix>::for_each_entry(a, visit);
                           };

/// A sparse matrix whose entries have the type Scalar.
template <class Matrix, class Scalar>
concept SparseMatrixOf =
    SparseMatrixType<Matrix> && std::same_as<typename MatrixTraits<Matrix>::Scalar, Scalar>;

/// Eigen's sparse matrices in either order, and Map and Ref of them.
template <class Matrix>
  requires std::derived_from<Matrix, Eigen::SparseCompressedBase<Matrix>>
struct MatrixTraits<Matrix> {
  using Scalar = typename Matrix::Scalar;
  static GlobalIndex rows(const Matrix& a) { return a.rows(); }
  static GlobalIndex cols(const Matrix& a) { return a.cols(); }
  static void for_each_entry(const Matrix& a, auto&& visit) {
    for (Eigen::Index outer = 0; outer < a.outerSize(); ++outer) {
      for (typename Matrix::InnerIterator it(a, outer); it; ++it) visit(it.row(), it.col(), it.value());
    }
  }
};

/// Compressed rows in arrays that the caller owns. `row_offsets` has rows + 1 entries and starts at zero.
template <ScalarType Scalar, std::integral Offset = int, std::integral Column = Offset>
struct CsrView {
  GlobalIndex rows = 0;
  GlobalIndex cols = 0;
  const Offset* row_offsets = nullptr;
  const Column* columns = nullptr;
  const Scalar* values = nullptr;
};

template <class Offset, class Column, class Scalar>
CsrView(GlobalIndex, GlobalIndex, const Offset*, const Column*, const Scalar*)
    -> CsrView<Scalar, Offset, Column>;

template <class Value, class Offset, class Column>
struct MatrixTraits<CsrView<Value, Offset, Column>> {
  using Scalar = Value;
  using View = CsrView<Value, Offset, Column>;
  static GlobalIndex rows(const View& a) { return a.rows; }
  static GlobalIndex cols(const View& a) { return a.cols; }
  static void for_each_entry(const View& a, auto&& visit) {
    if (a.rows == 0) return;
    check_arrays(a);
    for (GlobalIndex i = 0; i < a.rows; ++i) {
      for (Offset k = a.row_offsets[i]; k < a.row_offsets[i + 1]; ++k) {
        visit(i, static_cast<GlobalIndex>(a.columns[k]), a.values[k]);
      }
    }
  }

 private:
  static void check_arrays(const View& a) {
    if (a.row_offsets == nullptr) detail::fail("the CSR view has no row offsets");
    if (a.row_offsets[0] != 0) {
      detail::fail("the CSR row offsets start at ", +a.row_offsets[0], "; indices must be zero-based");
    }
    for (GlobalIndex i = 0; i < a.rows; ++i) {
      if (a.row_offsets[i + 1] < a.row_offsets[i]) detail::fail("the CSR row offsets decrease at row ", i);
    }
    if (a.row_offsets[a.rows] > 0 && (a.columns == nullptr || a.values == nullptr)) {
      detail::fail("the CSR view lacks its columns or its values");
    }
  }
};

}  // namespace septum
