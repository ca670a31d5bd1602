#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/coarse/coarse_problem.hpp>
#include <septum/mortar/averaged_neumann.hpp>
#include <septum/mortar/averaging.hpp>

namespace septum::detail {

/// BDDC for a mortar system: M = E (Z + Phi Sc^-1 Phi^H) E^H.
///
/// The middle factor solves for broken functions, whose sides agree in their averages only. Those include the
/// mortar functions, since the multipliers hold the constants, so the eigenvalues of M S are at least 1. E
/// projects back.
template <ScalarType Scalar, Communicator Comm>
class MortarBddc final : public SkeletonPreconditioner<Scalar> {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// Collective.
  MortarBddc(SkeletonSystem<Scalar, Comm>& skeleton, const Factorizer<Scalar>& factorize, bool allow_single);

  void apply(ConstView r, View z) override;

  [[nodiscard]] bool is_single(int k) const override { return parts_[k] && parts_[k]->is_single(); }

  void describe(Summary& summary) const override {
    const auto& a = skeleton_->matrix();
    const auto among_parts = [&](const auto& measure) {
      return a.sum_over_subdomains([&](int k) { return parts_[k] ? measure(*parts_[k]) : 0; });
    };
    summary.coarse_size = coarse_->size();

    summary.shifted_subdomains = among_parts([](const Part& part) { return part.is_shifted(); });
    summary.bytes_per_iteration += among_parts([](const Part& part) { return part.bytes(); }) +
                                   a.sum_over_subdomains([&](int k) { return averaging_.bytes(k); }) +
                                   global_count(a.comm(), static_cast<GlobalIndex>(coarse_->bytes()));
  }

 private:
  using Matrix = DenseMatrix<Scalar>;

  using Part = AveragedNeumann<Scalar>;

  [[nodiscard]] int fields() const { return skeleton_->matrix().block_size(); }

  /// Sets up the Neumann problem of subdomain k, and returns its term of the coarse matrix. `kernel` is on
  /// slots.
  CoarseTerm<Scalar> set_up(int k, const KernelRows<Scalar>& kernel, const Factorizer<Scalar>& factorize,
                            bool allow_single) {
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
          local.q.for_row(place,
                          [&](int slot, Scalar) { component = std::max(component, kernel.component[slot]); });
        }
        term.indices.push_back((space.masters[s] ? *space.masters[s] : space.sides[s]).number * fields() + f);
        term.kernel.component.push_back(component);
      }
    }
    averages.conservativeResize(places, count(term.indices));
    term.kernel.modes = Dense<Scalar>::adjoint_product(averages, sparse_product(local.q, kernel.modes));
    if (term.indices.empty()) return term;

    const Substructure<Scalar>& substructure = skeleton_->part(k);
    const Part& part =
        parts_[k].emplace(substructure, substructure.is_dense() ? skeleton_->dense_schur(k) : Matrix(),
                          averages, factorize, allow_single);
    term.matrix = to_csr_keeping_zeros(exactly_hermitian(part.coarse_matrix()));
    term.scale = part.coarse_scale();
    return term;
  }

  SkeletonSystem<Scalar, Comm>* skeleton_;
  MortarAveraging<Scalar, Comm> averaging_;
  std::vector<std::optional<Part>> parts_;  // nothing for a subdomain without neighbours
  std::unique_ptr<CoarseProblem<Scalar, Comm>> coarse_;
};

template <ScalarType Scalar, Communicator Comm>
MortarBddc<Scalar, Comm>::MortarBddc(SkeletonSystem<Scalar, Comm>& skeleton,
                                     const Factorizer<Scalar>& factorize, bool allow_single)
    : skeleton_(&skeleton), averaging_(skeleton, allow_single), parts_(skeleton.matrix().subdomains()) {
  const auto& a = skeleton.matrix();
  const auto kernels = distribute_kernel(skeleton.restriction(), skeleton.kernel().rows());
  std::vector<CoarseTerm<Scalar>> terms(a.subdomains());
  {
    const OnlyTeamThreads only(a.team());
    a.for_each_subdomain([&](int k) { terms[k] = set_up(k, kernels[k], factorize, allow_single); });
  }
  coarse_ = std::make_unique<CoarseProblem<Scalar, Comm>>(std::move(terms), factorize, allow_single, a.comm(),
                                                          a.team());
}

template <ScalarType Scalar, Communicator Comm>
void MortarBddc<Scalar, Comm>::apply(ConstView r, View z) {
  const Team& team = skeleton_->matrix().team();
  CoarseProblem<Scalar, Comm>& coarse = *coarse_;
  const int n = count(parts_);

  averaging_.split(r);
  team.for_each(n, [&](int k, int) {
    if (parts_[k]) parts_[k]->coarse_basis().apply_adjoint(averaging_.residual(k), coarse[k].data());
  });
  coarse.collect();
  // The coarse solve goes first, and the other threads do local corrections meanwhile.
  team.for_each(1 + n, [&](int task, int) {
    if (const int k = task - 1; k < 0) {
      coarse.solve();
    } else if (parts_[k]) {
      parts_[k]->apply(averaging_.residual(k), averaging_.function(k));
    }
  });
  coarse.share();
  team.for_each(n, [&](int k, int) {
    if (parts_[k]) parts_[k]->coarse_basis().add_product(coarse[k].data(), averaging_.function(k));
  });
  averaging_.join(z);
}

}  // namespace septum::detail
