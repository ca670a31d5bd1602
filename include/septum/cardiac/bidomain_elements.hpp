#pragma once

#include <span>

#include <septum/cardiac/region.hpp>
#include <septum/fem/mesh.hpp>

namespace septum {
namespace detail {

/// The element matrices of one time step with one potential or two. It refers to the mesh and the regions.
class TissueElements {
 public:
  TissueElements(const Mesh& mesh, double dt, const Tissue& tissue, std::span<const Region> regions,
                 int fields, bool lumped)
      : mesh_(&mesh), dt_(dt), tissue_(tissue), regions_(regions), fields_(fields), lumped_(lumped) {
    check_positive(dt, "the time step");
    check_tissue(tissue);
  }

  void operator()(GlobalIndex e, DenseMatrix<double>& matrix) const {
    const FiniteElement element = mesh_->element(e);
    const FiniteElement::Matrix mass = mass_of(element, lumped_) / dt_;
    if (matrix.rows() != fields_ * mass.rows() || matrix.cols() != matrix.rows())
      fail("the equations have ", fields_, " unknowns a node; set block_size to ", fields_);
    Tissue tissue = tissue_;
    for (const Region& region : regions_) {
      if (is_in(region, *mesh_, e)) tissue = changed_by(region, tissue);
    }
    const auto stiffness = [&](const Conductivity& sigma) {
      return element.stiffness(tissue.diffusivity(sigma).tensor(mesh_->material(e)));
    };
    if (fields_ == 1) {
      matrix = mass + stiffness(tissue.series_conductivity());
      return;
    }
    const FiniteElement::Matrix inside = stiffness(tissue.intracellular);
    const FiniteElement::Matrix outside = stiffness(tissue.extracellular);
    for (Eigen::Index b = 0; b < mass.cols(); ++b) {
      for (Eigen::Index a = 0; a < mass.rows(); ++a) {
        matrix(2 * a, 2 * b) = mass(a, b) + inside(a, b);
        matrix(2 * a + 1, 2 * b + 1) = mass(a, b) + outside(a, b);
        matrix(2 * a, 2 * b + 1) = matrix(2 * a + 1, 2 * b) = -mass(a, b);
      }
    }
  }

  static FiniteElement::Matrix mass_of(const FiniteElement& element, bool lumped) {
    FiniteElement::Matrix mass = element.mass();
    for (Eigen::Index a = 0; lumped && a < mass.rows(); ++a) {
      const double sum = mass.row(a).sum();
      mass.row(a).setZero();
      mass(a, a) = sum;
    }
    return mass;
  }

 private:
  const Mesh* mesh_;
  double dt_;
  Tissue tissue_;
  std::span<const Region> regions_;
  int fields_;
  bool lumped_;
};

}  // namespace detail

/// The element matrices of one step of the parabolic-parabolic bidomain equations, divided by chi C_m:
///
///     [ M / dt + K_i     -M / dt      ]  [ u_i ]
///     [   -M / dt      M / dt + K_e   ]  [ u_e ]
///
/// with the consistent mass matrix M, lengths in cm, dt in ms, and (u_i, u_e) interleaved. It is a callback
/// for `decompose_elements`, and refers to the mesh:
///
///     auto parts = decompose_elements(mesh.connectivity(), BidomainElements(mesh, 0.05), {.block_size = 2});
class BidomainElements : public detail::TissueElements {
 public:
  BidomainElements(const Mesh& mesh, double dt, const Tissue& tissue = {})
      : TissueElements(mesh, dt, tissue, {}, 2, false) {}
  BidomainElements(const Mesh&& mesh, double dt, const Tissue& tissue = {}) = delete;
};

}  // namespace septum
