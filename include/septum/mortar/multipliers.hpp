#pragma once

#include <concepts>
#include <utility>

#include <septum/core/types.hpp>

namespace septum {

/// The test functions psi of the mortar condition, one for each node of a slave side, element by element.
///
/// `basis(mass)` gets the mass matrix of one element's nodal functions phi, and returns the square matrix B
/// with psi_a = sum of B(a, b) phi_b on that element. Each column of B must add up to 1, so that the space
/// holds the constants. septum adds the functions of the side's rim to those of the nearest inner nodes. It
/// copies the object, and calls it from several threads.
template <class M>
concept MultiplierSpace =
    std::copy_constructible<M> && requires(const M& space, const DenseMatrix<double>& mass) {
      { space.basis(mass) } -> std::convertible_to<DenseMatrix<double>>;
    };

/// Biorthogonal to the nodal functions, so that a slave node depends on the master nodes near it only.
struct DualMultipliers {
  /// diag(mass 1) mass^-1, by Gauss-Jordan elimination in place. Plain loops compile faster than Eigen's
  /// rows.
  static DenseMatrix<double> basis(const DenseMatrix<double>& mass) {
    DenseMatrix<double> b = mass;
    const Eigen::Index n = b.rows();
    for (Eigen::Index p = 0; p < n; ++p) {
      const double pivot = std::exchange(b(p, p), 1);
      for (Eigen::Index j = 0; j < n; ++j) b(p, j) /= pivot;
      for (Eigen::Index i = 0; i < n; ++i) {
        if (i == p) continue;
        const double factor = std::exchange(b(i, p), 0);
        for (Eigen::Index j = 0; j < n; ++j) b(i, j) -= factor * b(p, j);
      }
    }
    for (Eigen::Index i = 0; i < n; ++i) {
      double integral = 0;
      for (Eigen::Index j = 0; j < n; ++j) integral += mass(i, j);
      for (Eigen::Index j = 0; j < n; ++j) b(i, j) *= integral;
    }
    return b;
  }
};

/// The nodal functions themselves. A slave node then depends on the whole master side.
struct StandardMultipliers {
  static DenseMatrix<double> basis(const DenseMatrix<double>& mass) {
    return DenseMatrix<double>::Identity(mass.rows(), mass.cols());
  }
};

}  // namespace septum
