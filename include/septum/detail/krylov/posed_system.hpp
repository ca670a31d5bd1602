#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include <septum/detail/decomposition/scaled_system.hpp>
#include <septum/detail/krylov/linear_system.hpp>

namespace septum::detail {

/// The norms of a residual, or of a right-hand side. They are equal for a well-scaled matrix.
struct Norms {
  double plain = 0;
  double equilibrated = 0;

  [[nodiscard]] Norms relative_to(const Norms& b) const {
    return {plain / b.plain, equilibrated / b.equilibrated};
  }
  [[nodiscard]] bool are_within(double bound) const {
    return is_within(plain, bound) && is_within(equilibrated, bound);
  }
};

/// What the backward errors of the rows say.
struct RowErrors {
  /// If more than a few rows have one above the tolerance, the factor by which they miss it; otherwise 0.
  double lag;
  /// The norm, as the iteration sees it, of the rounding errors in the rows that were not dropped.
  double noise;
};

/// A system as the user posed it, by which a solve is judged, and its link to the working system that the
/// corrections are found in. All members but the accessors are collective.
template <ScalarType Scalar>
struct PosedSystem {
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  LinearSystem<Scalar> posed;
  /// Null for an operator of the user's own, of which septum knows only the product.
  const ScaledSystem<Scalar>* matrix = nullptr;

  [[nodiscard]] bool weighs() const { return matrix != nullptr && matrix->equilibration().weighs; }
  [[nodiscard]] bool has_weak_blocks() const {
    return matrix != nullptr && matrix->equilibration().weak.blocks > 0;
  }
  [[nodiscard]] bool is_transformed() const { return matrix != nullptr && matrix->is_transformed(); }
  [[nodiscard]] bool has_inexact_null_space() const {
    return matrix != nullptr && matrix->given().has_inexact_null_space();
  }
  [[nodiscard]] const std::vector<FixedRow>* fixed_rows() const {
    return matrix != nullptr ? matrix->fixed_rows() : nullptr;
  }

  [[nodiscard]] Norms norms(ConstView r) const {
    const double plain = posed.space.norm(r);
    return {plain, weighs() ? matrix->equilibrated_norm(r) : plain};
  }

  /// The one that the iteration watches.
  [[nodiscard]] double watched(const Norms& norms) const {
    return is_transformed() && matrix->equilibration().scales ? norms.equilibrated : norms.plain;
  }

  /// Makes a residual one of the working system, within its range. Returns the norm of what lay outside.
  double to_working(View r) const {
    if (!is_transformed()) return posed.keep_in_range(r);
    matrix->scale_residual(r);
    return posed.hermitian ? matrix->working().null_space().project_out(r) : 0;
  }

  void from_working(View d) const {
    if (is_transformed()) matrix->unscale_solution(d);
  }

  /// The largest backward error |r| / (|A| |x| + |b|) of a weakly coupled block, in the Euclidean
  /// norm, with the size of each row standing in for |A|.
  [[nodiscard]] double block_backward_error(ConstView r, ConstView x, ConstView b) const {
    if (!has_weak_blocks()) return 0;
    const Equilibration<Scalar>& scaling = matrix->equilibration();
    const auto row_sizes = matrix->given().matrix().row_sizes();
    std::vector<double> sums(2 * scaling.weak.blocks, 0);
    for (int i = 0; i < count(r); ++i) {
      const std::ptrdiff_t block = scaling.weak.block_of[i];
      if (block < 0) continue;
      const double weight = scaling.weighs ? scaling.rows[i] : 1;
      const double size = scaling.weighs ? 1 / scaling.columns[i] : row_sizes[i];
      sums[2 * block] += abs2(weight * std::abs(r[i]));
      sums[2 * block + 1] += abs2(size * std::abs(x[i]) + weight * std::abs(b[i]));
    }
    posed.space.comm().sum(sums);
    double largest = 0;
    for (std::size_t k = 0; k < sums.size(); k += 2) {
      if (sums[k + 1] > 0 && is_finite(sums[k + 1]))
        largest = std::max(largest, std::sqrt(sums[k] / sums[k + 1]));
    }
    return largest;
  }

  /// Zeroes the rows of r = b - A x whose backward error |r_i| / (|A| |x| + |b|)_i is at the level of
  /// rounding.
  RowErrors drop_rounded_rows(View r, ConstView x, ConstView b, double rtol, View scratch) const {
    const auto& working = matrix->working().matrix();
    std::vector<double> magnitudes(x.size());
    for (int i = 0; i < count(x); ++i) magnitudes[i] = std::abs(x[i]);
    magnitudes = matrix->restored().matrix().magnitudes_times(magnitudes);
    const double allowed = std::max(rtol, rounding_level<Scalar>);
    std::array<double, 2> sums{};
    auto& [lagging, squared_errors] = sums;
    for (int i = 0; i < count(r); ++i) {
      const double magnitude = magnitudes[i] + std::abs(b[i]);
      const double error = magnitude > 0 ? std::abs(r[i]) / magnitude : 0;
      const bool is_rounded = error <= rounding_level<Scalar>;
      if (is_rounded) r[i] = 0;
      scratch[i] = from_real<Scalar>(is_rounded ? 0 : residual_rounding * epsilon<Scalar> * magnitude);
      if (error <= allowed || working.is_fixed_row(i)) continue;
      lagging += 1;
      squared_errors += error * error;
    }
    working.comm().sum(sums);
    const bool lags = lagging > max_lagging_share * static_cast<double>(working.global_size());
    return {lags ? std::sqrt(squared_errors / lagging) / allowed : 0, watched(norms(scratch))};
  }
};

}  // namespace septum::detail
