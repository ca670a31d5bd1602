#pragma once

#include <septum/cardiac/tissue.hpp>
#include <septum/fem/mesh.hpp>

namespace septum {

/// The element matrices of one step of the parabolic-parabolic bidomain equations, divided by chi C_m:
///
///     [ M / dt + K_i     -M / dt      ]  [ u_i ]
///     [   -M / dt      M / dt + K_e   ]  [ u_e ]
///
/// with the consistent mass matrix M, lengths in cm, dt in ms, and (u_i, u_e) interleaved. It is a callback
/// for `decompose_elements`, and refers to the mesh:
///
///     auto parts = decompose_elements(mesh.connectivity(), BidomainElements(mesh, 0.05), {.block_size = 2});
class BidomainElements {
 public:
  BidomainElements(const Mesh& mesh, double dt, const Tissue& tissue = {})
      : mesh_(&mesh),
        dt_(dt),
        intracellular_(tissue.diffusivity(tissue.intracellular)),
        extracellular_(tissue.diffusivity(tissue.extracellular)) {
    detail::check_positive(dt, "the time step");
    detail::check_tissue(tissue);
  }
  BidomainElements(const Mesh&& mesh, double dt, const Tissue& tissue = {}) = delete;

  void operator()(GlobalIndex e, DenseMatrix<double>& matrix) const {
    const FiniteElement element = mesh_->element(e);
    const FiniteElement::Matrix mass = element.mass();
    const FiniteElement::Matrix inside = element.stiffness(intracellular_.tensor(mesh_->material(e)));
    const FiniteElement::Matrix outside = element.stiffness(extracellular_.tensor(mesh_->material(e)));
    if (matrix.rows() != 2 * mass.rows() || matrix.cols() != matrix.rows()) {
      detail::fail("the bidomain equations have two unknowns a node; set block_size to 2");
    }
    for (Eigen::Index b = 0; b < mass.cols(); ++b) {
      for (Eigen::Index a = 0; a < mass.rows(); ++a) {
        const double capacitive = mass(a, b) / dt_;
        matrix(2 * a, 2 * b) = capacitive + inside(a, b);
        matrix(2 * a + 1, 2 * b + 1) = capacitive + outside(a, b);
        matrix(2 * a, 2 * b + 1) = matrix(2 * a + 1, 2 * b) = -capacitive;
      }
    }
  }

 private:
  const Mesh* mesh_;
  double dt_;
  Conductivity intracellular_;
  Conductivity extracellular_;
};

}  // namespace septum
