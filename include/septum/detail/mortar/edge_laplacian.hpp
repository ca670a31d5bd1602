#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <concepts>

#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/mortar/side.hpp>

namespace septum::detail {

/// R^-1 on the inner nodes of an edge, where R is the square root of -d^2/ds^2 with Dirichlet ends:
/// R = M^1/2 (M^-1/2 K M^-1/2)^1/2 M^1/2 with the lumped mass M. On a uniform grid R^2 = tridiag(-1, 2, -1).
template <std::floating_point T>
DenseMatrix<T> inverse_root_of_laplacian(const Side& edge) {
  const int n = edge.inner_nodes();
  const auto length = [&](int i) {
    return distance(edge.nodes[i - 1].point, edge.nodes[i].point) / edge.size;
  };
  Vector<T> scale(n);
  Vector<T> diagonal(n);
  Vector<T> beside = Vector<T>::Zero(n - 1);
  for (int i = 1, row = 0; row < n; ++i) {
    if (!edge.nodes[i].is_inner()) continue;
    scale[row] = std::sqrt(2 / (length(i) + length(i + 1)));
    diagonal[row] = (1 / length(i) + 1 / length(i + 1)) * abs2(scale[row]);
    if (edge.nodes[i - 1].is_inner()) beside[row - 1] = -scale[row - 1] * scale[row] / length(i);
    ++row;
  }
  const T largest = diagonal.maxCoeff();
  Eigen::SelfAdjointEigenSolver<DenseMatrix<T>> modes;
  modes.computeFromTridiagonal(diagonal / largest, beside / largest);
  DenseMatrix<T> w = modes.eigenvectors();
  for (int j = 0; j < n; ++j) {
    const T eigenvalue = largest * std::max<T>(modes.eigenvalues()[j], epsilon<T>);
    w.col(j) = w.col(j).cwiseProduct(scale) / std::pow(eigenvalue, 0.25);
  }
  return Dense<T>::product(w, Dense<T>::adjoint(w));
}

}  // namespace septum::detail
