#pragma once

#include <Eigen/SparseCore>
#include <memory>
#include <span>
#include <vector>

#include <septum/decomposition/operator_base.hpp>
#include <septum/detail/schwarz/schwarz_api.hpp>

namespace septum {

struct RestrictionOptions {
  /// How many parts to cut an assembled matrix into, over all ranks. A rank with rows has at least one, so 0
  /// gives one to each. A subassembled operator keeps its own subdomains.
  int subdomains = 0;
  /// Layers of unknowns added round each part.
  int overlap = 1;
};

/// Overlapping subdomains of an operator, for a Schwarz method of your own: the restrictions R_k, their
/// transposes, the local matrices R_k A R_k^T, and a partition of unity D_k with sum of R_k^T D_k R_k = I.
///
///     septum::Restriction R(A, {.subdomains = 8, .overlap = 2});
///     std::vector<Eigen::VectorXd> local = R.distribute(r);
///     for (int k = 0; k < R.subdomains(); ++k) local[k] = ...;  // solve with R.matrix(k)
///     Eigen::VectorXd z = R.assemble(local);
///
/// k counts this rank's subdomains from 0. See docs/tutorial.md.
template <ScalarType Scalar, Communicator Comm = Serial>
class Restriction {
 public:
  /// Collective. It keeps nothing of `A` but copies of the local matrices.
  explicit Restriction(const SparseOperator<Scalar, Comm>& A, const RestrictionOptions& options = {})
      : internals_(detail::AbstractRestriction<Scalar>::make(detail::Access::internals(A), options.subdomains,
                                                             options.overlap)) {}

  /// On this rank.
  [[nodiscard]] int subdomains() const { return detail::count(internals().parts); }
  /// The global index of each row of R_k: first the part, then the overlap layer by layer.
  [[nodiscard]] std::span<const GlobalIndex> indices(int k) const { return part(k).indices; }
  /// R_k A R_k^T, which has Dirichlet conditions round the subdomain.
  [[nodiscard]] const Eigen::SparseMatrix<Scalar>& matrix(int k) const { return part(k).matrix; }
  /// The diagonal of D_k. It is positive, and falls linearly through the overlap.
  [[nodiscard]] const Vector<Scalar>& partition_of_unity(int k) const { return part(k).partition_of_unity; }

  /// Collective. R_k x for each k.
  template <ReadableVector<Scalar> X>
  [[nodiscard]] std::vector<Vector<Scalar>> distribute(const X& x) const {
    return internals().distribute(detail::const_view(x));
  }

  /// Collective. The sum of R_k^T local[k] over the subdomains of all ranks.
  template <ReadableVector<Scalar> Local = Vector<Scalar>>
  [[nodiscard]] Vector<Scalar> assemble(const std::vector<Local>& local) const {
    return internals().assemble(detail::views_of<Scalar>(local));
  }

 private:
  [[nodiscard]] const auto& internals() const { return detail::unless_moved(internals_); }

  [[nodiscard]] const auto& part(int k) const {
    if (k < 0 || k >= subdomains())
      detail::fail("this rank has ", subdomains(), " subdomains, counted from 0, and no subdomain ", k);
    return internals().parts[k];
  }

  std::shared_ptr<const detail::AbstractRestriction<Scalar>> internals_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/schwarz/restriction_impl.hpp>
#endif
