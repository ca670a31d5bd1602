#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/saddle/thresholds.hpp>

namespace septum::detail {

/// A few steps of Chebyshev's iteration with the diagonal, for a matrix like a mass matrix (Wathen and Rees
/// 2009). It is a fixed polynomial, and definite. All members are collective.
template <ScalarType Scalar>
class MassInverse {
 public:
  /// Whether no row's entries cancel, as a Laplacian's do.
  static bool suits(const SystemMatrix<Scalar>& m) {
    const auto& a = m.matrix();
    const Vector<Scalar> ones = Vector<Scalar>::Ones(a.owned_size());
    Vector<Scalar> sums(a.owned_size());
    m.apply(const_view(ones), view(sums));
    int cancelling = 0;
    for (int i = 0; i < count(sums); ++i)
      cancelling += std::abs(sums[i]) < min_mass_row_sum * a.row_sizes()[i] ? 1 : 0;
    return global_count(a.comm(), cancelling) == 0;
  }

  explicit MassInverse(const SystemMatrix<Scalar>& m)
      : m_(m),
        space_(m.matrix().space()),
        inverse_diagonal_(space_.size()),
        step_(space_.size()),
        image_(space_.size()) {
    const std::vector<double>& diagonal = m.matrix().assembled_diagonal();
    std::vector<double> units(diagonal.size());
    for (int i = 0; i < count(units); ++i) {
      inverse_diagonal_[i] = static_cast<Real<Scalar>>(diagonal[i] != 0 ? 1 / diagonal[i] : 0);
      units[i] = std::sqrt(std::abs(inverse_diagonal_[i]));
    }
    const std::vector<double> sums = m.matrix().magnitudes_times(units);
    for (int i = 0; i < count(units); ++i) largest_ = std::max(largest_, units[i] * sums[i]);
    largest_ = global_max_magnitude(space_.comm(), largest_);
  }

  /// z = M^-1 r (Saad, Iterative Methods for Sparse Linear Systems, Algorithm 12.1)
  void apply(std::span<const Scalar> r, std::span<Scalar> z) {
    const auto real = [](double value) { return static_cast<Real<Scalar>>(value); };
    const double centre = (largest_ + smallest_mass_eigenvalue) / 2;
    const double radius = largest_ - centre;
    const auto w = const_view(inverse_diagonal_);
    space_.update(
        [unit = real(1 / centre)](auto x, auto d, auto b, auto by) { x = d = unit * b.cwiseProduct(by); }, z,
        view(step_), r, w);
    double rho = radius / centre;
    for (int k = 1; k < mass_inverse_steps; ++k) {
      m_.apply(z, view(image_));
      const double next = 1 / (2 * centre / radius - rho);
      space_.update(
          [kept = real(next * rho), added = real(2 * next / radius)](auto x, auto d, auto b, auto mx,
                                                                     auto by) {
            d = kept * d + added * (b - mx).cwiseProduct(by);
            x += d;
          },
          z, view(step_), r, view(image_), w);
      rho = next;
    }
  }

 private:
  SystemMatrix<Scalar> m_;
  VectorSpace<Scalar> space_;
  Vector<Real<Scalar>> inverse_diagonal_;
  Vector<Scalar> step_;
  Vector<Scalar> image_;
  double largest_ = 1;  // a bound on the eigenvalues, with a unit diagonal
};

}  // namespace septum::detail
