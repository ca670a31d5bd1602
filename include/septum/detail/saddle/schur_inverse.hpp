#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <span>
#include <utility>

#include <septum/detail/saddle/mass_inverse.hpp>
#include <septum/detail/saddle/probed_mass.hpp>

namespace septum::detail {

/// An approximate inverse of the Schur complement S = D - B' K^-1 B:
///
///     S^-1 = a M^-1 + b L^-1.
///
/// M is the user's matrix, or else D plus a probed mass matrix, which serves viscous flow and elasticity.
/// L = D - B' diag(K)^-1 B serves where K is like a mass matrix itself, as in porous media and in short time
/// steps (Cahouet and Chabard 1988). The factors are fitted to what S does to a rough and to a smooth vector.
/// All members but the accessors are collective.
template <ScalarType Scalar>
class SchurInverse {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  using System = SystemMatrix<Scalar>;
  /// Makes an approximate inverse of a system.
  using Inverter = std::function<LinearMap<Scalar>(const System&)>;

  /// `eliminated` multiplies by -B' K^-1 B.
  SchurInverse(SaddleBlocks<Scalar>& blocks, const LinearMap<Scalar>& eliminated, const Inverter& invert)
      : space_(blocks.sparse_schur().matrix().space()), work_(space_.size()) {
    const System gram = blocks.gram();
    const System m = blocks.has_declared_schur()
                         ? blocks.declared_schur()
                         : ProbedMass<Scalar>(gram, eliminated).added_to_block(blocks);
    auto second_block = blocks.second_block();
    const auto energies_of = [&](Vector<Scalar>& p) {
      blocks.sparse_schur().remove_null_space(view(p));
      eliminated(view(p), view(work_));
      second_block.for_entries(view(p), [&](int i, Scalar term) { work_[i] += term; });
      const double of_schur = space_.dot(view(p), view(work_));
      return Energies{of_schur / energy(m, p), of_schur / energy(blocks.sparse_schur(), p)};
    };
    Vector<Scalar> p = random_signs(m.matrix(), 0);
    const Energies rough = energies_of(p);
    if (!(std::abs(rough.over_mass) > 0) || !is_finite(rough.over_mass))
      fail<UnsuitableMatrix>("the Schur complement of the multipliers vanishes");
    is_negative_ = (energy(m, p) < 0) != (rough.over_mass < 0);
    of_mass_ = 1 / rough.over_mass;
    if (!blocks.has_declared_schur()) {
      smooth(gram, p);
      fit(rough, energies_of(p));
    }
    of_mass_ *= schur_inverse_share;
    of_laplacian_ *= schur_inverse_share;
    if (of_laplacian_ != 0) solve_laplacian_ = invert(blocks.sparse_schur());
    if (!MassInverse<Scalar>::suits(m)) {
      solve_mass_ = invert(m);
      return;
    }
    solve_mass_ = [inverse = MassInverse<Scalar>(m)](ConstView r, View z) mutable { inverse.apply(r, z); };
  }

  /// z = S^-1 r
  void apply(ConstView r, View z) {
    solve_mass_(r, z);
    space_.update([a = static_cast<Real<Scalar>>(of_mass_)](auto part) { part *= a; }, z);
    if (!solve_laplacian_) return;
    solve_laplacian_(r, view(work_));
    space_.add(from_real<Scalar>(of_laplacian_), view(work_), z);
  }

  [[nodiscard]] bool is_negative() const { return is_negative_; }
  [[nodiscard]] bool has_laplacian() const { return of_laplacian_ != 0; }

 private:
  /// p^H S p, over p^H M p and over p^H L p.
  struct Energies {
    double over_mass;
    double over_laplacian;
  };

  double energy(const System& a, const Vector<Scalar>& p) {
    a.apply(const_view(p), view(work_));
    return space_.dot(const_view(p), view(work_));
  }

  /// Averages with the positive weights of the Gram matrix.
  void smooth(const System& gram, Vector<Scalar>& p) {
    const auto sums = gram.matrix().row_sizes();
    for (int sweep = 0; sweep < schur_probe_sweeps; ++sweep) {
      gram.apply(view(p), view(work_));
      for (int i = 0; i < count(p); ++i)
        p[i] = sums[i] > 0 ? work_[i] / from_real<Scalar>(sums[i]) : Scalar(0);
    }
  }

  /// a S / M + b S / L = 1 at both probes, where neither factor is negative.
  void fit(const Energies& rough, const Energies& smooth) {
    const bool mass_falls_short =
        smooth.over_mass > 0 && smooth.over_mass < max_smooth_mass_share * rough.over_mass;
    const double determinant =
        rough.over_mass * smooth.over_laplacian - smooth.over_mass * rough.over_laplacian;
    if (!mass_falls_short || !(determinant > 0) || !is_finite(determinant) || !(rough.over_laplacian > 0))
      return;
    of_laplacian_ = std::min((rough.over_mass - smooth.over_mass) / determinant, 1 / rough.over_laplacian);
    of_mass_ = (1 - of_laplacian_ * rough.over_laplacian) / rough.over_mass;
  }

  VectorSpace<Scalar> space_;
  Vector<Scalar> work_;
  LinearMap<Scalar> solve_mass_;
  LinearMap<Scalar> solve_laplacian_;
  double of_mass_ = 0;
  double of_laplacian_ = 0;
  bool is_negative_ = false;
};

}  // namespace septum::detail
