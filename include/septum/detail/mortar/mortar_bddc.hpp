#pragma once

#include <optional>
#include <span>
#include <vector>

#include <septum/detail/mortar/averaged_neumann.hpp>
#include <septum/detail/mortar/averaging.hpp>

namespace septum::detail {

/// BDDC for a mortar system: M = E (Z + Phi Sc^-1 Phi^H) E^H.
///
/// The middle factor solves for broken functions, whose sides agree in their averages only. Those include the
/// mortar functions, since the multipliers hold the constants, so the eigenvalues of M S are at least 1. E
/// projects back.
template <ScalarType Scalar>
class MortarBddc final : public SkeletonPreconditioner<Scalar> {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// Collective.
  MortarBddc(SkeletonSystem<Scalar>& skeleton, const Factorizer<Scalar>& factorize, bool allow_single)
      : skeleton_(&skeleton), averaging_(skeleton, allow_single) {
    this->find_terms(skeleton, [&](int k, const NullSpaceRows<Scalar>& null_space) {
      return set_up(k, null_space, factorize, allow_single);
    });
  }

  void apply(ConstView r, View z) override {
    const Team& team = skeleton_->matrix().team();
    CoarseSolver<Scalar>& coarse = this->coarse();
    const int n = skeleton_->matrix().subdomains();

    averaging_.split(r);
    team.for_each(n, [&](int k, int) {
      if (neumann(k)) neumann(k)->coarse_basis().apply_adjoint(averaging_.residual(k), coarse[k].data());
    });
    coarse.solve_beside(n, [&](int k) {
      if (neumann(k)) neumann(k)->apply(averaging_.residual(k), averaging_.function(k));
    });
    team.for_each(n, [&](int k, int) {
      if (neumann(k)) neumann(k)->coarse_basis().add_product(coarse[k].data(), averaging_.function(k));
    });
    averaging_.join(z);
  }

  [[nodiscard]] bool is_single(int k) const override { return neumann(k) && neumann(k)->is_single(); }
  [[nodiscard]] bool is_shifted(int k) const override { return neumann(k) && neumann(k)->is_shifted(); }
  [[nodiscard]] std::size_t bytes(int k) const override {
    return averaging_.bytes(k) + (neumann(k) ? neumann(k)->bytes() : 0);
  }

 private:
  using Matrix = DenseMatrix<Scalar>;

  [[nodiscard]] std::optional<AveragedNeumann<Scalar>>& neumann(int k) const {
    return skeleton_->condensed(k).neumann;
  }
  [[nodiscard]] int fields() const { return skeleton_->matrix().block_size(); }

  /// Sets up the Neumann problem of subdomain k unless it has one, and returns its term of the coarse matrix.
  /// `null_space` is on slots.
  CoarseTerm<Scalar> set_up(int k, const NullSpaceRows<Scalar>& null_space,
                            const Factorizer<Scalar>& factorize, bool allow_single) {
    const LocalSpace& space = skeleton_->sides(k);
    const LocalSkeleton<Scalar>& local = skeleton_->local(k);
    const int places = local.q.rows;
    CoarseTerm<Scalar> term;
    Matrix averages = Matrix::Zero(places, fields() * count(space.sides));
    for (int s = 0; s < count(space.sides); ++s) {
      for (int f = 0; f < fields() && !space.sides[s].is_outer(); ++f) {
        int component = -1;
        for (const SideNode& node : space.sides[s].nodes) {
          const int place = local.place_of[node.number * fields() + f];
          if (place < 0) continue;
          averages(place, count(term.indices)) = from_real<Scalar>(node.weight);
          local.q.for_row(
              place, [&](int slot, Scalar) { component = std::max(component, null_space.component[slot]); });
        }
        term.indices.push_back((space.masters[s] ? *space.masters[s] : space.sides[s]).number * fields() + f);
        term.null_space.component.push_back(component);
      }
    }
    averages.conservativeResize(places, count(term.indices));
    term.null_space.modes =
        Dense<Scalar>::adjoint_product(averages, sparse_product(local.q, null_space.modes));
    if (term.indices.empty()) return term;

    const Substructure<Scalar>& substructure = skeleton_->part(k);
    if (!neumann(k)) {
      neumann(k).emplace(substructure, substructure.is_dense() ? skeleton_->dense_schur(k) : Matrix(),
                         averages, factorize, allow_single);
    }
    const AveragedNeumann<Scalar>& part = *neumann(k);
    term.matrix = to_csr_keeping_zeros(exactly_hermitian(part.coarse_matrix()));
    term.scale = part.coarse_scale();
    return term;
  }

  SkeletonSystem<Scalar>* skeleton_;
  MortarAveraging<Scalar> averaging_;
};

}  // namespace septum::detail
