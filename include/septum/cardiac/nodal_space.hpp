#pragma once

#include <span>
#include <vector>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/cardiac/fields.hpp>
#include <septum/decomposition/decompose_elements.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/fem/components.hpp>

namespace septum::detail {

/// Scalar fields on a partitioned mesh, of which each rank holds the values at the nodes that it owns.
/// All calls but `nodes` are collective.
template <Communicator Comm>
class NodalSpace {
 public:
  NodalSpace(const Mesh& mesh, std::span<const int> parts, int threads, const Comm& comm, bool lumped = false)
      : mass_(decompose_elements(
                  mesh.connectivity(), parts,
                  [&](GlobalIndex e, DenseMatrix<double>& matrix) {
                    matrix = TissueElements::mass_of(mesh.element(e), lumped);
                  },
                  {.threads = threads}, comm),
              {.threads = threads}, comm),
        mesh_nodes_(mesh.node_count()),
        weights_(mass_.owned_size()) {
    mass_.apply(Eigen::ArrayXd::Ones(weights_.size()).eval(), weights_);
    const MeshComponents components(mesh);
    for (const GlobalIndex node : nodes()) component_.push_back(components.of_node[node]);
    components_ = count(components.sizes);
    norm_of_one_ = norm(weights_);
  }

  [[nodiscard]] std::span<const GlobalIndex> nodes() const { return mass_.owned_indices(); }
  [[nodiscard]] const SubassembledOperator<double, Comm>& mass() const { return mass_; }

  /// The Euclidean norm.
  [[nodiscard]] double norm(const Eigen::ArrayXd& values) const {
    return std::sqrt(global_sum(mass_.communicator(), values.square().sum()));
  }

  /// M 1, the integral of each basis function.
  [[nodiscard]] const Eigen::ArrayXd& weights() const { return weights_; }

  /// |M 1|.
  [[nodiscard]] double norm_of_one() const { return norm_of_one_; }

  /// The field less its mean on each connected piece of the mesh.
  [[nodiscard]] Eigen::ArrayXd without_mean(Eigen::ArrayXd field) const {
    return without_means(mass_.communicator(), std::move(field), weights_, component_, components_);
  }

  /// The field at all nodes of the mesh on rank 0; elsewhere nothing.
  [[nodiscard]] std::vector<double> gather(const Eigen::ArrayXd& field, double unused) const {
    return gather_field(mass_.communicator(), nodes(), field, mesh_nodes_, unused);
  }

 private:
  SubassembledOperator<double, Comm> mass_;
  GlobalIndex mesh_nodes_;
  Eigen::ArrayXd weights_;
  double norm_of_one_ = 0;
  std::vector<int> component_;
  int components_ = 0;
};

}  // namespace septum::detail
