#pragma once

#include <Eigen/SparseCore>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include <septum/fem/mesh.hpp>

namespace septum {

/// The mass matrices of the interfaces in a partitioned mesh, with lengths in cm, for Robin::mass. Subdomains
/// are the parts that are not empty, numbered in order, as by `decompose_elements`.
class InterfaceMass {
 public:
  /// `weights` has a factor for each element, such as a thickness, or is empty.
  SEPTUM_INLINE InterfaceMass(const Mesh& mesh, std::span<const int> parts,
                              std::span<const double> weights = {});

  /// The integrals of phi_a phi_b over the facets between two subdomains, on all the nodes that those share,
  /// ascending. A node on no such facet gets a diagonal entry of the same order of magnitude.
  [[nodiscard]] SEPTUM_INLINE Eigen::SparseMatrix<double> operator()(
      GlobalIndex subdomain, GlobalIndex neighbour, std::span<const GlobalIndex> nodes) const;

 private:
  using Entry = Eigen::Triplet<double, GlobalIndex>;

  std::map<std::pair<GlobalIndex, GlobalIndex>, std::vector<Entry>> entries_;
  std::vector<double> point_mass_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/interface_mass_impl.hpp>
#endif
