#pragma once

#include <cmath>
#include <utility>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/kernels/dense.hpp>

namespace septum::detail {

/// An orthogonal basis H = I - V Y^T of one class, a product of reflections, whose first vectors span the
/// constraints. The others thus satisfy them, and each stays close to a unit vector.
template <std::floating_point Scalar>
struct ConstraintBasis {
  DenseMatrix<Scalar> v;
  DenseMatrix<Scalar> y;
  /// The first coordinates, given the values of the constraints.
  DenseMatrix<double> from_values;

  /// `columns` holds C^T. Throws if they are dependent to rounding.
  explicit ConstraintBasis(const DenseMatrix<double>& columns) {
    const Eigen::Index size = columns.rows();
    const Eigen::Index m = columns.cols();
    DenseMatrix<double> q = Dense<double>::orthonormal_columns(columns);
    if (q.cols() < m) fail<UnsuitableMatrix>("the constraints are dependent");
    part_fields(q);
    DenseMatrix<double> wide_v(size, m);
    DenseMatrix<double> wide_y = q;
    for (Eigen::Index j = 0; j < m; ++j) {
      // Reflection j takes the unit vector j to this column, as the earlier ones have left it.
      auto mirror = wide_y.col(j);
      for (Eigen::Index i = 0; i < j; ++i) mirror -= 2 * wide_y.col(i).dot(mirror) * wide_y.col(i);
      if (mirror[j] > 0) {
        mirror = -mirror;
        q.col(j) = -q.col(j);
      }
      mirror[j] -= 1;
      mirror.normalize();
      wide_v.col(j) = 2 * mirror;
      for (Eigen::Index i = 0; i < j; ++i) wide_v.col(j) -= 2 * wide_y.col(i).dot(mirror) * wide_v.col(i);
    }
    v = wide_v.cast<Scalar>();
    y = wide_y.cast<Scalar>();
    auto inverse = Dense<double>::inverse(Dense<double>::adjoint_product(columns, q));
    if (!inverse) fail<UnsuitableMatrix>("the constraints are dependent");
    from_values = std::move(*inverse);
  }

  [[nodiscard]] int size() const { return static_cast<int>(y.rows()); }
  [[nodiscard]] int primal() const { return static_cast<int>(y.cols()); }
  [[nodiscard]] int dual() const { return size() - primal(); }

 private:
  /// Rotates the columns until the first rows are triangular. Those rows are the fields of one node, so each
  /// column then keeps to a field of its own if it can, and so do the vectors of H.
  static void part_fields(DenseMatrix<double>& q) {
    for (Eigen::Index i = 0; i < q.cols(); ++i) {
      for (Eigen::Index j = i + 1; j < q.cols(); ++j) {
        const double length = std::hypot(q(i, i), q(i, j));
        if (length == 0) continue;
        const double c = q(i, i) / length;
        const double s = q(i, j) / length;
        for (Eigen::Index row = 0; row < q.rows(); ++row)
          q(row, j) = c * q(row, j) - s * std::exchange(q(row, i), c * q(row, i) + s * q(row, j));
      }
    }
  }
};

}  // namespace septum::detail
