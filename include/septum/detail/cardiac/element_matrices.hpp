#pragma once

#include <septum/cardiac/tissue.hpp>

// The matrices of one time step on one element.
namespace septum::detail {

/// The mass matrix, or if `lumped` the diagonal matrix of its row sums.
inline FiniteElement::Matrix mass_of(const FiniteElement& element, bool lumped) {
  FiniteElement::Matrix mass = element.mass();
  for (Eigen::Index a = 0; lumped && a < mass.rows(); ++a) {
    const double sum = mass.row(a).sum();
    mass.row(a).setZero();
    mass(a, a) = sum;
  }
  return mass;
}

/// M / dt + K for one field, or the matrix of BidomainElements for two. `capacity` is M / dt.
inline void step_element(const FiniteElement& element, const Material& material, const Tissue& tissue,
                         const FiniteElement::Matrix& capacity, int fields, DenseMatrix<double>& matrix) {
  if (matrix.rows() != fields * capacity.rows() || matrix.cols() != matrix.rows())
    fail("the equations have ", fields, " unknowns a node; set block_size to ", fields);
  const auto stiffness = [&](const Conductivity& sigma) {
    return element.stiffness(tissue.diffusivity(sigma).tensor(material));
  };
  if (fields == 1) {
    matrix = capacity + stiffness(tissue.series_conductivity());
    return;
  }
  const FiniteElement::Matrix inside = stiffness(tissue.intracellular);
  const FiniteElement::Matrix outside = stiffness(tissue.extracellular);
  for (Eigen::Index b = 0; b < capacity.cols(); ++b) {
    for (Eigen::Index a = 0; a < capacity.rows(); ++a) {
      matrix(2 * a, 2 * b) = capacity(a, b) + inside(a, b);
      matrix(2 * a + 1, 2 * b + 1) = capacity(a, b) + outside(a, b);
      matrix(2 * a, 2 * b + 1) = matrix(2 * a + 1, 2 * b) = -capacity(a, b);
    }
  }
}

/// Turns the matrix of BidomainElements into that of NonsymmetricBidomainElements, whose s is `share`.
inline void to_nonsymmetric(DenseMatrix<double>& matrix, double share) {
  const Eigen::Matrix2d equations{{share, share - 1}, {1, 1}};
  const Eigen::Matrix2d unknowns{{1, 1}, {0, 1}};
  for (Eigen::Index b = 0; b < matrix.cols(); b += 2) {
    for (Eigen::Index a = 0; a < matrix.rows(); a += 2)
      matrix.block<2, 2>(a, b) = equations * matrix.block<2, 2>(a, b) * unknowns;
  }
}

}  // namespace septum::detail
