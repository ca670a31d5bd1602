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
    const SystemMatrix<Scalar>& system = working.posed();
    const auto& a = system.matrix();
    if (!is_complex<Scalar> || a.is_hermitian() || a.global_size() == 0) return;
    const std::vector<std::complex<double>> sums =
        own_field_product(system, std::vector<double>(a.owned_size(), 1));
    const std::vector<double> steps = squared_steps(system, sums);
    const double k = system.declared().wavenumber;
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
    if (2 * waving_rows <= free_rows) return;
    mean_phase_ = phases / free_rows;
    for (double& phase : phases_) phase = absorption > 0 ? phase : -phase;
  }

  [[nodiscard]] bool exist() const { return mean_phase_ > 0; }
  [[nodiscard]] double mean_phase() const { return mean_phase_; }

  /// k h on the owned rows, with the sign that the matrix's own absorbing terms have.
  [[nodiscard]] std::span<const double> phases() const { return phases_; }

 private:
  /// A x, without the couplings between fields.
  template <ScalarType Scalar>
  static std::vector<std::complex<double>> own_field_product(const SystemMatrix<Scalar>& system,
                                                             std::span<const double> x) {
    const auto& a = system.matrix();
    const std::vector<int> field_of = a.fields().fields_of(a.owned_indices());
    std::vector<std::complex<double>> product(x.size());
    Vector<Scalar> part(count(x));
    Vector<Scalar> image(count(x));
    for (int field = 0; field < a.fields().count(); ++field) {
      for (int i = 0; i < count(x); ++i) part[i] = from_real<Scalar>(field_of[i] == field ? x[i] : 0);
      system.apply(const_view(part), view(image));
      for (int i = 0; i < count(x); ++i) {
        if (field_of[i] == field) product[i] = image[i];
      }
    }
    return product;
  }

  /// h^2 for each row: the mean of |x_j - x_i|^2, weighted by the couplings. It is 1 without coordinates.
  template <ScalarType Scalar>
  static std::vector<double> squared_steps(const SystemMatrix<Scalar>& system,
                                           const std::vector<std::complex<double>>& sums) {
    const auto& declared = system.declared();
    const bool has_lengths = declared.points && declared.wavenumber > 0;
    std::vector<double> steps(sums.size(), has_lengths ? 0 : 1);
    for (Eigen::Index axis = 0; has_lengths && axis < declared.points->cols(); ++axis) {
      const Vector<double> x = declared.points->col(axis);
      const auto linear = own_field_product(system, const_view(x));
      const auto square = own_field_product(system, const_view(Vector<double>(x.cwiseAbs2())));
      for (int i = 0; i < count(steps); ++i) {
        const double couplings = sums[i].real() - system.matrix().assembled_diagonal()[i];
        if (couplings != 0)
          steps[i] += std::real(square[i] - 2 * x[i] * linear[i] + abs2(x[i]) * sums[i]) / couplings;
      }
    }
    return steps;
  }

  std::vector<double> phases_;
  double mean_phase_ = 0;
};

}  // namespace septum::detail
