#pragma once

#include <septum/cardiac/region.hpp>
#include <septum/detail/cardiac/element_matrices.hpp>
#include <septum/detail/cardiac/tissue_checks.hpp>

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
///
/// Like `mass_of`, it integrates over a line or a surface without a section or a thickness. On a mesh of
/// mixed dimensions, multiply both matrices by those, or use Bidomain, which does.
class BidomainElements {
 public:
  BidomainElements(const Mesh& mesh, double dt, const Tissue& tissue = {})
      : mesh_(&mesh), dt_(dt), tissue_(tissue) {
    detail::check_positive(dt, "the time step");
    detail::check_conducting_tissue(tissue);
  }
  BidomainElements(const Mesh&& mesh, double dt, const Tissue& tissue = {}) = delete;

  void operator()(GlobalIndex e, DenseMatrix<double>& matrix) const {
    const FiniteElement element = mesh_->element(e);
    detail::step_element(element, mesh_->material(e), tissue_, element.mass() / dt_, 2, matrix);
  }

  /// The element's mass matrix, or if `lumped` the diagonal matrix of its row sums.
  static FiniteElement::Matrix mass_of(const FiniteElement& element, bool lumped) {
    return detail::mass_of(element, lumped);
  }

 private:
  const Mesh* mesh_;
  double dt_;
  Tissue tissue_;
};

}  // namespace septum
