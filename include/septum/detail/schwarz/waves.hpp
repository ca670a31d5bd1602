#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <span>
#include <vector>

#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/schwarz/thresholds.hpp>

namespace septum::detail {

/// What a complex matrix K - k^2 M + i C says of its waves.
///
/// K annihilates the constants, so a row sums to -k^2 m, with the lumped mass m. The diagonal of K is about
/// 2 d m / h^2 in d dimensions. Their ratio gives the phase k h that a wave gains from one unknown to the
/// next.
class Waves {
 public:
  Waves() = default;

  /// Collective.
  template <ScalarType Scalar>
  explicit Waves(const SystemMatrix<Scalar>& working) {
    if (!is_complex<Scalar> || working.posed().matrix().is_hermitian()) return;
    const auto& a = working.posed().matrix();
    const std::vector<std::complex<double>> sums = own_field_sums(a);
    const std::vector<double> steps = squared_steps(a, working.declared());
    const double k = working.declared().wavenumber;
    std::array<double, 4> totals{};
    auto& [free_rows, waving_rows, phases, absorption] = totals;
    phases_.assign(a.owned_size(), 0);
    for (int i = 0; i < a.owned_size(); ++i) {
      const double stiffness = a.assembled_diagonal()[i] - sums[i].real();
      if (a.is_fixed_row(i) || stiffness == 0) continue;
      const double square = k > 0 ? abs2(k) * steps[i] : -neighbours_in_stencil * sums[i].real() / stiffness;
      phases_[i] = std::sqrt(std::max(square, 0.0));
      free_rows += 1;
      waving_rows += phases_[i] > min_wave_phase ? 1 : 0;
      phases += phases_[i];
      absorption += sums[i].imag() / stiffness;
    }
    a.comm().sum(totals);
    if (waving_rows <= min_waving_share * free_rows) return;
    mean_phase_ = phases / free_rows;
    for (double& phase : phases_) phase = absorption > 0 ? phase : -phase;
  }

  [[nodiscard]] bool exist() const { return mean_phase_ > 0; }
  [[nodiscard]] double mean_phase() const { return mean_phase_; }

  /// k h on the owned rows, with the sign that the matrix's own absorbing terms have.
  [[nodiscard]] std::span<const double> phases() const { return phases_; }

 private:
  /// The row sums, without the couplings between fields.
  template <ScalarType Scalar>
  static std::vector<std::complex<double>> own_field_sums(const DistributedMatrix<Scalar>& a) {
    const DenseMatrix<Scalar> constants = field_constants(a, a.fields().count());
    std::vector<std::complex<double>> sums(a.owned_size());
    auto work = a.make_workspace();
    Vector<Scalar> image(a.owned_size());
    for (Eigen::Index field = 0; field < constants.cols(); ++field) {
      a.apply(const_view(constants.col(field)), view(image), work);
      for (int i = 0; i < count(sums); ++i) sums[i] += constants(i, field) * image[i];
    }
    return sums;
  }

  /// h^2 for each row: the mean of |x_j - x_i|^2, weighted by the couplings. It is 1 without coordinates.
  template <ScalarType Scalar>
  static std::vector<double> squared_steps(const DistributedMatrix<Scalar>& a,
                                           const Declarations<Scalar>& declared) {
    const bool has_lengths = declared.points && declared.wavenumber > 0;
    std::vector<double> steps(a.owned_size(), has_lengths ? 0 : 1);
    if (!has_lengths) return steps;
    const std::vector<double> diagonal = a.diagonal_magnitudes();
    for (Eigen::Index axis = 0; axis < declared.points->cols(); ++axis) {
      const Vector<double> x = declared.points->col(axis);
      const std::vector<double> linear = a.magnitudes_times(const_view(x));
      const std::vector<double> square = a.magnitudes_times(const_view(Vector<double>(x.cwiseAbs2())));
      for (int i = 0; i < count(steps); ++i) {
        const double size = a.row_sizes()[i];
        if (size > diagonal[i])
          steps[i] += (square[i] - 2 * x[i] * linear[i] + abs2(x[i]) * size) / (size - diagonal[i]);
      }
    }
    return steps;
  }

  std::vector<double> phases_;
  double mean_phase_ = 0;
};

}  // namespace septum::detail
