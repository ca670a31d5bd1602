#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include <septum/detail/saddle/saddle_blocks.hpp>

namespace septum::detail {

/// One of a family of random vectors with the entries +-|a_ii|^(-1/2), or 0 in an empty row.
template <ScalarType Scalar>
Vector<Scalar> random_signs(const DistributedMatrix<Scalar>& a, int number) {
  Vector<Scalar> p(a.owned_size());
  for (int i = 0; i < count(p); ++i) {
    const double size = std::abs(a.assembled_diagonal()[i]);
    const double sign = noise(a.owned_indices()[i] * schur_probes + number) < 0 ? -1 : 1;
    p[i] = from_real<Scalar>(size > 0 ? sign / std::sqrt(size) : 0);
  }
  return p;
}

/// A sparse matrix like E = -B' K^-1 B, from its products with a few random vectors.
///
/// In viscous flow E is nearly the pressure's mass matrix over the viscosity. Its diagonal d is the mean of
/// p_i (E p)_i / p_i^2 (Bekas, Kokiopoulou and Saad 2007). Its other entries measure how far two pressure
/// functions overlap, and so do those of the Gram matrix G = |B|^T |diag(K)|^-1 |B|. They are taken from
/// there, and scaled so that each row's add up to one multiple of its diagonal, which is fitted by least
/// squares.
template <ScalarType Scalar>
class ProbedMass {
 public:
  /// Collective.
  ProbedMass(const SystemMatrix<Scalar>& gram, const LinearMap<Scalar>& eliminated)
      : g_(gram.matrix().assembled_diagonal()), diagonal_(g_.size(), 0), overlaps_(g_.size()) {
    const int n = count(g_);
    DenseMatrix<Scalar> probes(n, schur_probes);
    DenseMatrix<Scalar> images(n, schur_probes);
    for (int k = 0; k < schur_probes; ++k) {
      probes.col(k) = random_signs(gram.matrix(), k);
      eliminated(const_view(probes.col(k)), view(images.col(k)));
      for (int i = 0; i < n; ++i)
        diagonal_[i] += std::real(probes(i, k) * images(i, k)) * g_[i] / schur_probes;
    }
    double trace = 0;
    for (int i = 0; i < n; ++i) trace += g_[i] > 0 ? diagonal_[i] / g_[i] : 0;
    sign_ = global_sum(gram.comm(), trace) < 0 ? -1 : 1;
    std::vector<double> units(n);
    for (int i = 0; i < n; ++i) {
      diagonal_[i] = std::max(sign_ * diagonal_[i], min_probed_diagonal * g_[i]);
      units[i] = g_[i] > 0 ? 1 / std::sqrt(g_[i]) : 0;
    }
    overlaps_ = gram.matrix().magnitudes_times(units);
    for (int i = 0; i < n; ++i) overlaps_[i] = overlaps_[i] * units[i] - 1;
    fit_couplings(gram, probes, images);
  }

  /// Collective. D plus this matrix.
  [[nodiscard]] SystemMatrix<Scalar> added_to_block(SaddleBlocks<Scalar>& blocks) const {
    std::vector<double> factors(g_.size());
    std::vector<double> shift(g_.size());
    for (int i = 0; i < count(g_); ++i) {
      factors[i] = factor(i, coupling_, max_gram_share);
      shift[i] = diagonal_[i] - abs2(factors[i]) * g_[i];
    }
    return blocks.second_block_plus(sign_, factors, shift);
  }

 private:
  /// What scales row and column i of G to the given coupling, while its diagonal stays below a share of d.
  [[nodiscard]] double factor(int i, double coupling, double max_share) const {
    if (!(overlaps_[i] > std::sqrt(epsilon<Scalar>))) return 0;
    return std::sqrt(std::min(coupling / overlaps_[i], max_share) * diagonal_[i] / g_[i]);
  }

  void fit_couplings(const SystemMatrix<Scalar>& gram, const DenseMatrix<Scalar>& probes,
                     const DenseMatrix<Scalar>& images) {
    const int n = count(g_);
    Vector<Real<Scalar>> factors(n);
    for (int i = 0; i < n; ++i) factors[i] = static_cast<Real<Scalar>>(factor(i, 1, 1 / epsilon<Scalar>));
    std::array<double, 2> sums{};
    Vector<Scalar> product(n);
    for (int k = 0; k < schur_probes; ++k) {
      const Vector<Scalar> p = probes.col(k).cwiseProduct(factors);
      gram.apply(const_view(p), view(product));
      for (int i = 0; i < n; ++i) {
        if (factors[i] == 0) continue;
        const double model = factors[i] * (std::real(product[i]) - g_[i] * std::real(p[i]));
        sums[0] +=
            model * (sign_ * std::real(images(i, k)) - diagonal_[i] * std::real(probes(i, k))) / diagonal_[i];
        sums[1] += model * model / diagonal_[i];
      }
    }
    gram.comm().sum(sums);
    coupling_ = sums[0] > 0 ? sums[0] / sums[1] : 0;
  }

  std::vector<double> g_;         // the diagonal of G
  std::vector<double> diagonal_;  // |d|
  std::vector<double> overlaps_;  // the sum of each row's other entries, once G has a unit diagonal
  double sign_ = 1;
  double coupling_ = 0;
};

}  // namespace septum::detail
