#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <septum/decomposition/decompose_elements.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/detail/cardiac/tissue_elements.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>

namespace septum::detail {

/// Collective. This rank's subdomains: its share of those of a whole mesh, or all that lie in its part.
template <std::same_as<Comm> Ranks>
std::vector<ElementSubdomain<double>> subdomains_of(const MeshShare& share, std::span<const int> parts,
                                                    const auto& element_matrix, DecompositionOptions how,
                                                    const Ranks& comm) {
  const Connectivity elements = share.mesh().connectivity();
  if (share.is_whole()) return decompose_elements(elements, parts, element_matrix, how, comm);
  how.threads = checked_team(how, comm).size();
  std::vector<ElementSubdomain<double>> subdomains;
  collectively(comm, [&] { subdomains = decompose_elements(elements, parts, element_matrix, how, Ranks()); });
  for (ElementSubdomain<double>& subdomain : subdomains) {
    for (GlobalIndex& index : subdomain.indices)
      index = share.number(index / how.block_size) * how.block_size + index % how.block_size;
  }
  return subdomains;
}

/// Scalar fields on a partitioned mesh, of which each rank holds the values at the nodes that it owns.
/// The constructor and `norm` are collective.
class NodalSpace {
 public:
  template <std::same_as<Comm> Ranks>
  NodalSpace(const TissueMap& map, std::span<const int> parts, int threads, const Ranks& comm,
             bool lumped = false)
      : mass_(subdomains_of(
                  map.share(), parts,
                  [&](GlobalIndex e, DenseMatrix<double>& matrix) {
                    matrix =
                        map.weight(e, map.tissue(e)) * membrane_mass(map, e, map.mesh().element(e), lumped);
                  },
                  {.threads = threads}, comm),
              {.threads = threads}, comm),
        weights_(mass_.owned_size()) {
    mass_.apply(Eigen::ArrayXd::Ones(weights_.size()).eval(), weights_);
    norm_of_one_ = norm(weights_);
  }

  [[nodiscard]] std::span<const GlobalIndex> nodes() const { return mass_.owned_indices(); }
  [[nodiscard]] const SubassembledOperator<double, Comm>& mass() const { return mass_; }

  [[nodiscard]] const DistributedMatrix<double>& mass_terms() const {
    return Access::internals(mass_).system().matrix();
  }

  /// The positions of the owned nodes, subdomain by subdomain.
  [[nodiscard]] std::vector<int> nodes_by_subdomain() const {
    const std::vector<GlobalIndex> homes = mass_terms().homes();
    std::vector<int> order = sequence(count(homes));
    std::ranges::stable_sort(order, {}, [&](int k) { return homes[k]; });
    return order;
  }

  /// The Euclidean norm.
  [[nodiscard]] double norm(const Eigen::ArrayXd& values) const {
    return std::sqrt(global_sum(mass_.communicator(), values.square().sum()));
  }

  /// M 1, the integral of each basis function, which is also the lumped mass.
  [[nodiscard]] const Eigen::ArrayXd& weights() const { return weights_; }

  /// |M 1|.
  [[nodiscard]] double norm_of_one() const { return norm_of_one_; }

  /// The root mean square of the weights on all ranks.
  [[nodiscard]] double typical_weight() const {
    return norm_of_one_ / std::sqrt(static_cast<double>(mass_.global_size()));
  }

 private:
  SubassembledOperator<double, Comm> mass_;
  Eigen::ArrayXd weights_;
  double norm_of_one_ = 0;
};

/// Collective. The subdomains of a step. A lumped mass leaves half the stored entries zero, and they are
/// dropped.
template <Communicator Comm>
std::vector<ElementSubdomain<double>> step_subdomains(const MeshShare& mesh, std::span<const int> parts,
                                                      const TissueElements& elements,
                                                      const DecompositionOptions& how, const Comm& comm) {
  auto subdomains = subdomains_of(mesh, parts, elements, how, comm);
  for (auto& subdomain : subdomains)
    subdomain.matrix.prune([](auto, auto, double value) { return value != 0; });
  return subdomains;
}

/// Collective. The matrix of a step in insulated tissue.
template <Communicator Comm>
SubassembledOperator<double, Comm> step_matrix(const MeshShare& mesh, std::span<const int> parts,
                                               const TissueElements& elements,
                                               const DecompositionOptions& how, const Comm& comm) {
  return SubassembledOperator<double, Comm>(step_subdomains(mesh, parts, elements, how, comm),
                                            {how.block_size, how.threads}, comm);
}

/// Takes u_i at the nodes of a bath out of a subdomain of the bidomain model. Its rows and columns are empty.
inline void drop_bathed_cells(const TissueMap& map, ElementSubdomain<double>& subdomain) {
  std::vector<GlobalIndex> kept;
  std::vector<int> place;
  for (const GlobalIndex index : subdomain.indices) {
    place.push_back(count(kept));
    if (index % 2 == 1 || !map.is_bathed(map.share().node(index / 2))) kept.push_back(index);
  }
  using Matrix = decltype(subdomain.matrix);
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < subdomain.matrix.rows(); ++i) {
    for (Matrix::InnerIterator entry(subdomain.matrix, i); entry; ++entry)
      entries.emplace_back(place[entry.row()], place[entry.col()], entry.value());
  }
  subdomain.matrix.resize(count(kept), count(kept));
  subdomain.matrix.setFromTriplets(entries.begin(), entries.end());
  subdomain.indices = std::move(kept);
}

}  // namespace septum::detail
