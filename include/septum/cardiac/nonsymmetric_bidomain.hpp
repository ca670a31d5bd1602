#pragma once

#include <memory>
#include <span>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/cardiac/bidomain_fourier.hpp>
#include <septum/fem/interface_mass.hpp>
#include <septum/schwarz/transfer.hpp>

namespace septum {

/// The step of BidomainElements in the unknowns (u, u_e), where u = u_i - u_e (Gerardo-Giorda and Perego,
/// (2.7)). With s = sigma_e / (sigma_i + sigma_e) along the fibres:
///
///     [ M / dt + s K_i    s K_i - (1 - s) K_e ]  [ u   ]     [ f ]
///     [      K_i              K_i + K_e       ]  [ u_e ]  =  [ 0 ]
///
/// Its null space is the constant u_e. It is a callback for `decompose_elements`, and refers to the mesh.
class NonsymmetricBidomainElements {
 public:
  NonsymmetricBidomainElements(const Mesh& mesh, double dt, const Tissue& tissue = {})
      : mesh_(&mesh),
        symmetric_(mesh, dt, tissue),
        share_(tissue.extracellular.fibre / (tissue.intracellular.fibre + tissue.extracellular.fibre)) {}
  NonsymmetricBidomainElements(const Mesh&& mesh, double dt, const Tissue& tissue = {}) = delete;

  void operator()(GlobalIndex e, DenseMatrix<double>& matrix) const {
    symmetric_(e, matrix);
    detail::to_nonsymmetric(matrix, share_);
  }

  /// Pi of the condition (flux + alpha Pi (u, u_e)), which makes the two Fourier modes independent.
  [[nodiscard]] Eigen::Matrix2d coupling() const {
    return Eigen::Matrix2d{{share_, 0}, {1, 1 / (1 - share_)}};
  }

  /// That condition, with the exact mass, between the subdomains that `decompose_elements` makes of `parts`.
  [[nodiscard]] Robin<double> transfer(std::span<const int> parts, const RobinPair& alpha) const {
    if (!(alpha.first >= 0 && alpha.second >= 0 && alpha.first + alpha.second > 0)) {
      detail::fail("the Robin coefficients are ", alpha.first, " and ", alpha.second,
                   "; neither may be negative, and one must be positive");
    }
    return {alpha.first * coupling(), alpha.second * coupling(),
            [mass = std::make_shared<const InterfaceMass>(*mesh_, parts)](
                const Boundary<double>& boundary, std::span<const GlobalIndex> nodes) {
              return (*mass)(boundary.subdomain, boundary.neighbour, nodes);
            }};
  }

 private:
  const Mesh* mesh_;
  BidomainElements symmetric_;
  double share_;
};

}  // namespace septum
